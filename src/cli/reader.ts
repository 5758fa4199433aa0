/** Reads a file's message as the bridge would a dropped one, with its sender's settings. */
import { Senders } from '../bridge/senders.js';
import type { ReadOptions } from '../mapping/mapper.js';
import type { FileItem } from '../v2/file.js';
import type { Message } from '../v2/message.js';
import { parse, peekHeader } from '../v2/parse.js';
import type { MappingSettings } from './options.js';

const ORIGIN = { door: 'drop', source: '', peer: '' } as const;

export type MessageReader = (item: FileItem) => { message: Message; options: ReadOptions };

export function messageReader(settings: MappingSettings): MessageReader {
  const { senders: rules = [], charset, timezone, limits } = settings;
  const senders = new Senders(rules, { charset, timezone });
  return (item) => {
    if (item.error !== undefined) throw item.error;
    const header = rules.length > 0 ? peekHeader(item.bytes, item) : undefined;
    const options = senders.settingsFor(ORIGIN, header);
    const message = parse(item.bytes, { charset: item.charset ?? options.charset, limits });
    return { message, options };
  };
}
