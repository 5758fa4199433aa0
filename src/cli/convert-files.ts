/** The work of `orderbridge convert`. */
import { ConverterPool } from './converter-pool.js';
import type { Converted, ConverterOptions } from './converter.js';
import { Feed, type FeedItem } from './feed.js';
import { mappingSettingsFrom, type MappingFlags } from './options.js';
import { FolderOutput, StandardOutput, type Output } from './output.js';

export interface ConvertFlags extends MappingFlags, Pick<ConverterOptions, 'format'> {
  readonly out?: string;
}

/** How far reading may run ahead of writing. */
const AHEAD_BYTES = 1024 * 1024;

/** Converts the files, and gives the exit code. */
export async function convertFiles(paths: string[], flags: ConvertFlags): Promise<number> {
  const { format, out } = flags;
  const settings = await mappingSettingsFrom(flags);
  const { fhir, mappings, profile, canonicalBase, timezone, charset, senders, limits } = settings;
  const pool = new ConverterPool({
    format,
    fhir,
    mappings,
    profile,
    canonicalBase,
    timezone,
    charset,
    senders,
    limits,
    mdm: flags.mdm,
    adt: flags.adt,
  });
  // No progress bar is drawn on a terminal that the bundles are printed to.
  const showsBar = process.stderr.isTTY && (out !== undefined || !process.stdout.isTTY);
  const feed = await Feed.open(paths, settings, showsBar);
  const output: Output = out === undefined ? new StandardOutput() : new FolderOutput(out, format);
  try {
    await convertInOrder(feed, pool, output);
  } finally {
    await pool.close();
  }
  if (!output.closed) feed.summarize('converted');
  return feed.close();
}

async function convertInOrder(feed: Feed, pool: ConverterPool, output: Output): Promise<void> {
  const write = async (item: FeedItem, converted: Converted): Promise<void> => {
    if (output.closed) return;
    if ('refusal' in converted) return feed.refused(item, converted.refusal);
    feed.done(item, converted.warnings);
    await output.write(converted.bytes, item.input, item.number);
  };
  const ahead: { readonly bytes: number; readonly written: Promise<unknown> }[] = [];
  let aheadBytes = 0;
  let written: Promise<unknown> = Promise.resolve();
  for await (const item of feed.items()) {
    written = Promise.all([pool.convert(item), written]).then(([each]) => write(item, each));
    // On a failure, stop reading ahead. The error is thrown below, when this write is awaited.
    written.catch(() => (aheadBytes = Infinity));
    ahead.push({ bytes: item.bytes.length, written });
    aheadBytes += item.bytes.length;
    while (aheadBytes > AHEAD_BYTES) {
      const oldest = ahead.shift();
      await (oldest?.written ?? written);
      aheadBytes -= oldest?.bytes ?? 0;
    }
    if (output.closed) break;
  }
  await written;
}
