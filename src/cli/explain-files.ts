/** The work of `orderbridge explain`. */
import { stat } from 'node:fs/promises';
import { DEFAULT_RELEASE } from '../fhir/releases.js';
import { BridgeError } from '../common/problem.js';
import { codesCsv } from '../mapping/explain/codes-csv.js';
import { explainMessage } from '../mapping/explain/explain.js';
import type { Explanation } from '../mapping/explain/explanation.js';
import { Survey } from '../mapping/explain/survey.js';
import { loadMapper, tableOptionsOf } from '../mapping/load.js';
import { explanationText, summaryText } from './explain-text.js';
import { Feed } from './feed.js';
import { mappingSettingsFrom, type MappingFlags } from './options.js';
import { StandardOutput } from './output.js';
import { messageReader } from './reader.js';

export interface ExplainFlags extends MappingFlags {
  readonly format: 'text' | 'json' | 'ndjson';
  readonly summary?: boolean;
  readonly codes?: boolean;
}

/** Explains the files, and gives the exit code. */
export async function explainFiles(paths: string[], flags: ExplainFlags): Promise<number> {
  const { format } = flags;
  const settings = await mappingSettingsFrom(flags);
  const siteMapper = loadMapper({
    release: settings.fhir ?? DEFAULT_RELEASE,
    ...tableOptionsOf(settings),
  });
  const read = messageReader({ ...settings, mdm: flags.mdm }, siteMapper);
  const sumsUp = flags.codes ?? flags.summary ?? (await hasFolder(paths));
  const survey = sumsUp ? new Survey() : undefined;
  const feed = await Feed.open(paths, settings, process.stderr.isTTY && survey !== undefined);
  const output = new StandardOutput();
  const json = (value: object): string =>
    `${JSON.stringify(value, undefined, format === 'json' ? 2 : 0)}\n`;

  for await (const item of feed.items()) {
    let explanation: Explanation;
    try {
      const { message, options, mapper } = read(item);
      explanation = explainMessage(mapper, message, options);
    } catch (error) {
      if (!(error instanceof BridgeError)) throw error;
      feed.refused(item, error);
      continue;
    }
    feed.done(item, explanation.warnings);
    const where = { file: item.input.name, message: item.number };
    if (survey !== undefined) survey.add(explanation, where);
    else if (format === 'text') await output.write(explanationText(explanation, where));
    else await output.write(json({ ...where, ...explanation }));
    if (output.closed) return feed.close();
  }
  feed.summarize('explained');
  const summary = survey?.summary();
  if (summary === undefined) return feed.close();
  if (format !== 'text') await output.write(json(summary));
  else await output.write(flags.codes ? codesCsv(summary.unmappedCodes) : summaryText(summary));
  return feed.close();
}

/** Whether any path is a folder. One that cannot be read is reported later, when it is opened. */
async function hasFolder(paths: readonly string[]): Promise<boolean> {
  const found = await Promise.all(paths.map((path) => stat(path).catch(() => undefined)));
  return found.some((stats) => stats?.isDirectory());
}
