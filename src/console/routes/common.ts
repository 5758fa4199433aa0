/** Types that several of the console's routes share. Times are milliseconds since 1970. */

export interface Page<Item> {
  readonly items: Item[];
  /** The `_cursor` of the next page. Absent on the last page. */
  readonly next?: string;
}

/** The start of a list, and how many items were left off. */
export interface Shortened<Item> {
  readonly items: Item[];
  readonly omitted: number;
}

/** A file to save or open. It travels inside JSON, so the browser never renders it by itself. */
export interface FileContent {
  readonly name: string;
  readonly base64: string;
}

/** A stored resource or a delivery's payload, as text for a person to read. */
export interface Text {
  readonly text: string;
}

/** What the page needs to know before it shows any screen. */
export interface BridgeInfo {
  readonly release: string;
  readonly orderStatuses: readonly string[];
  readonly hasModules: boolean;
  /** The name of the request's token; '' if it has none. */
  readonly user: string;
  /** The token may retry, dismiss and apply, and not only read. */
  readonly mayAct: boolean;
}

/** A system that sends or receives messages, as MSH-3 and MSH-4 name it. */
export interface PartyName {
  readonly application: string;
  readonly facility: string;
}

/** What a link to an order needs. */
export interface OrderName {
  readonly id: string;
  readonly placerNumber: string;
  readonly fillerNumber: string;
}

/** The first of the orders that something is about. */
export interface OrderLinks {
  readonly orders: OrderName[];
  readonly otherOrders: number;
}

/** One change on its way to one destination. */
export interface DeliveryView {
  readonly id: number;
  readonly messageId: number;
  readonly destination: string;
  readonly state: string;
  readonly createdAt: number;
  readonly updatedAt: number;
  readonly attempts: number;
  /** Why the last attempt failed, or ''. */
  readonly reason: string;
  /** It has failed so often that it is unlikely to pass by itself. */
  readonly stuck?: boolean;
  /** It carries the message itself on to its addressee. */
  readonly isForwarded?: boolean;
}
