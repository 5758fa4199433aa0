/** Reads a file's message as the bridge would a dropped one, with its sender's settings. */
import { BridgeError } from '../common/problem.js';
import { loadSenderTables, reasonToIgnore, Senders } from '../inbound/v2/senders.js';
import type { TableMapper } from '../mapping/load.js';
import type { ReadOptions } from '../mapping/mapper.js';
import { requireWhole } from '../v2/continuation.js';
import type { FileItem } from '../v2/file.js';
import type { Message } from '../v2/message.js';
import { parse, peekHeader } from '../v2/parse.js';
import type { MappingSettings } from './options.js';

const ORIGIN = { door: 'drop', source: '', peer: '' } as const;

type MessageReader = (item: FileItem) => {
  message: Message;
  options: ReadOptions;
  mapper: TableMapper;
};

/**
 * Returns the function that parses a message and chooses its tables. For a message that its
 * sender's `ignore` matches, that throws BridgeError 200, which a command counts as skipped.
 */
export function messageReader(settings: MappingSettings, siteMapper: TableMapper): MessageReader {
  const { senders: rules = [], charset, timezone, limits, mdm, adt } = settings;
  const senders = new Senders({ charset, timezone, mdm, adt }, rules);
  loadSenderTables(siteMapper, rules);
  return (item) => {
    if (item.error !== undefined) throw item.error;
    const header = senders.chooseCharset ? peekHeader(item.bytes, item) : undefined;
    const own = senders.settingsFor(ORIGIN, header).charset;
    // What the file itself says, with a byte-order mark, outranks a sender's setting.
    const chosen = item.charset === undefined || item.charset === charset ? own : item.charset;
    const message = parse(item.bytes, { charset: chosen, limits });
    const options = senders.settingsFor(ORIGIN, message);
    if (!options.ignoreContinuation) requireWhole(message);
    const reason = reasonToIgnore(options, message);
    if (reason !== undefined) throw new BridgeError(200, reason);
    return { message, options, mapper: siteMapper.forSender(options.mappings) };
  };
}
