// The shapes that the bridge sends; state.go and internal/status define them.

/** @typedef {{cause: string, mend: string}} Problem */
/** @typedef {{subject: string, detail?: string, problem?: Problem, warnings?: Problem[]}} Finding */
/** @typedef {{depth: number, oldest?: string}} Queue */
/** @typedef {{id: string, name?: string}} Identity */

/**
 * @typedef {object} SignalStatus
 * @property {'connecting' | 'connected' | 'unreachable' | 'not-linked' | 'wrong-number'} state
 * @property {string} [account]
 * @property {Problem} [problem]
 * @property {Problem[]} [warnings]
 * @property {Identity[]} [changedSafetyNumbers]
 * @property {{from: string, to: string}[]} [gaps]
 * @property {Queue} queue
 */

/**
 * @typedef {object} Link
 * @property {string} name
 * @property {string} kind
 * @property {boolean} fixed
 * @property {'connecting' | 'up' | 'down'} state
 * @property {string} [lastSuccess]
 * @property {Problem} [problem]
 * @property {Problem[]} [warnings]
 * @property {Queue} queue
 */

/** @typedef {Problem & {subject: string, warning: boolean, setup: boolean}} Concern */

/**
 * @typedef {object} Person
 * @property {string} id
 * @property {string} name
 * @property {string} [callsign]
 * @property {boolean} [group]
 * @property {boolean} [fixed]
 * @property {boolean} [viaGroup]
 * @property {string} [lastSeen]
 */

/** @typedef {{lat: number, lon: number, mgrs: string}} Position */
/** @typedef {'friendly' | 'hostile' | 'neutral' | 'unknown' | 'contact' | 'emergency' | 'other'} Shape */
/** @typedef {{label: string, kind: string, shape: Shape, position?: Position}} Mark */
/** @typedef {Mark & {uid: string, time: string, accuracy?: number, remarks?: string}} Item */
/** @typedef {Mark & {author: string, written: string, refusal?: string, links?: Record<string, string>}} Report */
/** @typedef {{marks: Mark[], errors?: string[], answer: string}} Reading */
/** @typedef {{size: number, path: string}} QR */
/** @typedef {{id: number, sent: boolean, title?: string, text: string}} Line */

/**
 * @typedef {object} Demo
 * @property {{owner: string, lines?: Line[]}[]} phones
 * @property {{name: string, text: string}[]} examples
 * @property {string} callsign
 * @property {Line[]} [device]
 * @property {string[]} rooms
 * @property {boolean} emergency
 * @property {boolean} linkUp
 */

/**
 * @typedef {object} State
 * @property {boolean} ready
 * @property {SignalStatus} signal
 * @property {Link[]} links
 * @property {Concern[]} concerns
 * @property {QR} [qr]
 * @property {Person[]} allowed
 * @property {Person[]} turnedAway
 * @property {Report[]} reports
 * @property {{items: Item[], leftOut: number, tiles?: string}} map
 * @property {Demo} [demo]
 */

export {};
