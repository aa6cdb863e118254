// Package cot reads, writes, checks and builds Cursor-on-Target events, the messages of TAK.
//
// An [Event] travels as XML or as TAK Protocol version 1 (protobuf). [Parse] reads one event in
// either form and a [StreamReader] reads a connection's worth. [Marker], [Chat], [Receipt] and
// [Emergency] build the common kinds, and the Event methods of the same names read them back.
//
// Reading is lenient: an event needs only a uid, a type and a point on Earth. Writing is strict:
// every encoder calls [Event.Validate] first. The detail is an open tree of [Element] values, so
// what this package has no type for survives a round trip.
//
// Input is limited to [MaxEventSize] bytes, [MaxDepth] levels, 10,000 elements and 1,000
// attributes an element. Entities other than XML's own five are never expanded.
package cot
