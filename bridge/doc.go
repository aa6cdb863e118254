// Package bridge holds the rules of takbridge: who may speak, what a message becomes, where a
// reply goes and what is retried. It does no I/O of its own; see [Ports].
//
// A message comes in through [Bridge.HandleMessage] and leaves as parcels, which wait in one lane
// for each link. An event comes in through [Bridge.HandleEvent] and leaves as replies, which one
// paced worker merges and sends.
//
// All state lives in memory under one lock, and every change is journalled to the [Store] in
// grouped commits. A marker does not wait for the disk, since its uid follows from its message
// and a repeat is harmless. Its confirmation does.
package bridge
