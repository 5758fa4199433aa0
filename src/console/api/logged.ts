/** Reads a message from the log as the intake would read it today. */
import { readOptionsOf } from '../../inbound/v2/senders.js';
import type { Release } from '../../fhir/resource.js';
import type { TableMapper } from '../../mapping/load.js';
import type { ReadOptions } from '../../mapping/mapper.js';
import type { Origin } from '../../pipeline/receipt.js';
import type { LoggedMessage } from '../../store/store.js';
import type { Message } from '../../v2/message.js';
import { parse } from '../../v2/parse.js';
import type { ConsoleContext } from './context.js';

/** A parsed message, with the tables and settings of its sender. */
export interface ReadMessage {
  readonly message: Message;
  /** @throws BridgeError where the site's or the sender's tables do not fit the release. */
  readonly mapper: () => TableMapper;
  readonly options: ReadOptions;
}

/** How a logged message arrived, which decides its sender's settings. */
export function originOf({ door, source, peer, charset }: LoggedMessage): Origin {
  return { door: door === 'fhir' ? 'http' : door, source, peer, charset: charset || undefined };
}

/**
 * Parses a message, and finds its sender's settings.
 * @throws BridgeError if the bytes are not a v2 message, or are over a limit.
 */
export function readMessage(
  context: ConsoleContext,
  bytes: Uint8Array,
  origin: Origin,
  release: Release,
): ReadMessage {
  const message = parse(bytes, { charset: origin.charset, limits: context.limits });
  const settings = context.senders.settingsFor(origin, message);
  return {
    message,
    mapper: () => context.mapperFor(release).forSender(settings.mappings),
    options: readOptionsOf(settings),
  };
}

/** As `readMessage`, for a logged message in the store's release. */
export function readLogged(context: ConsoleContext, logged: LoggedMessage): ReadMessage {
  return readMessage(context, logged.bytes, originOf(logged), context.store.release);
}
