/** The work of `orderbridge convert`. */
import { BridgeError } from '../common/problem.js';
import { serialize } from '../fhir/format.js';
import { convertMessage } from '../mapping/convert.js';
import { loadMapper } from '../mapping/load.js';
import { Feed } from './feed.js';
import { mappingSettingsFrom, type MappingFlags } from './options.js';
import { FolderOutput, StandardOutput, type Output } from './output.js';
import { messageReader } from './reader.js';

export interface ConvertFlags extends MappingFlags {
  readonly format: 'json' | 'ndjson' | 'xml';
  readonly out?: string;
}

/** Gives the exit code. */
export async function convertFiles(paths: string[], flags: ConvertFlags): Promise<number> {
  const { format, out } = flags;
  const settings = await mappingSettingsFrom(flags);
  const mapper = loadMapper({ release: settings.fhir ?? 'dstu2', overlays: settings.mappings });
  const read = messageReader(settings);
  // A bar would be torn by bundles that scroll past on the same terminal.
  const showsBar = process.stderr.isTTY && (out !== undefined || !process.stdout.isTTY);
  const feed = await Feed.open(paths, settings, showsBar);
  const output: Output = out === undefined ? new StandardOutput() : new FolderOutput(out, format);

  for await (const item of feed.items()) {
    let text: string;
    try {
      const { message, options } = read(item);
      const { bundle, warnings } = convertMessage(mapper, message, options);
      const pretty = format !== 'ndjson';
      text = serialize(bundle, mapper.release, format === 'xml' ? 'xml' : 'json', { pretty });
      feed.done(item, warnings);
    } catch (error) {
      if (!(error instanceof BridgeError)) throw error;
      feed.refused(item, error);
      continue;
    }
    await output.write(`${text}\n`, item.input, item.number);
    if (output.closed) return feed.close();
  }
  feed.summarize('converted');
  return feed.close();
}
