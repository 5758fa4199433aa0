/** The work of `orderbridge test`. */
import { readFile, writeFile } from 'node:fs/promises';
import { StoryPlayer, type StoryResult } from '../app/stories.js';
import type { Settings } from '../app/settings.js';
import { inputsOf, type Input } from '../common/inputs.js';
import { BridgeError, describeProblem, fileFaultOf } from '../common/problem.js';
import { decodeDocument } from '../fhir/encoding.js';
import { fromJson, toJson } from '../fhir/json.js';
import type { Element } from '../fhir/resource.js';
import { isElement } from '../fhir/values.js';
import { splitMessages } from '../v2/file.js';
import { settingsFrom, type MappingFlags } from './options.js';
import { printable } from './printable.js';
import { differenceLines, verdictLines } from './test-text.js';

export interface TestFlags extends MappingFlags {
  readonly update?: true;
}

const SUFFIX = '.expected.json';
/** Tables, modules, settings and notes may lie in the same folder as the stories. */
const NO_STORY = /\.(json|ya?ml|csv|tsv|cql|md)$/i;

type Outcome = 'passed' | 'saved' | 'failed';

/** Plays and compares the stories, and gives the exit code. */
export async function testFiles(paths: string[], flags: TestFlags): Promise<number> {
  const settings = await settingsFrom(flags);
  const inputs: Input[] = [];
  for await (const input of inputsOf(paths)) inputs.push(input);
  const stories = inputs.filter(({ name }) => !NO_STORY.test(name));
  if (stories.length === 0) {
    throw new BridgeError(207, 'there is no file of messages in it', { file: paths.join(', ') });
  }
  const warn = (text: string): void => console.error(`warning: ${printable(text)}`);
  const expected = new Set(stories.map(({ name }) => name + SUFFIX));
  for (const { name } of inputs.filter(
    (each) => each.name.endsWith(SUFFIX) && !expected.has(each.name),
  )) {
    warn(`${name} has no file of messages beside it`);
  }

  const counts: Record<Outcome, number> = { passed: 0, saved: 0, failed: 0 };
  const player = await StoryPlayer.open(settings, warn);
  try {
    for (const story of stories) {
      const [outcome, lines] = await testStory(story, player, settings, flags).catch(
        (error: unknown) => {
          if (!(error instanceof BridgeError)) throw error;
          return ['failed', [describeProblem(error)]] as const;
        },
      );
      counts[outcome]++;
      console.log([`${outcome.padEnd(6)}  ${story.name}`, ...lines].map(printable).join('\n    '));
    }
  } finally {
    await player.close();
  }
  const saved = counts.saved > 0 ? `, ${counts.saved} saved` : '';
  console.log(`\n${counts.passed} passed, ${counts.failed} failed${saved}`);
  return counts.failed > 0 ? 1 : 0;
}

async function testStory(
  story: Input,
  player: StoryPlayer,
  { charset, limits }: Settings,
  { update }: TestFlags,
): Promise<readonly [Outcome, readonly string[]]> {
  const items = splitMessages(story.open(), { charset, limits, warn: () => undefined });
  const { result, ruleRuns } = await player.play(items, story.name);
  if (result.messages.length === 0) {
    throw new BridgeError(100, 'there is no v2 message in it: none starts with MSH');
  }
  const file = story.name + SUFFIX;
  const saved = await readSaved(file).catch((error: unknown) => {
    // --update writes over a result that cannot be read.
    if (!update) throw error;
    return undefined;
  });
  const differences = saved && differenceLines(saved, fromJson(toJson(result)) as Element);
  const lines = [...verdictLines(ruleRuns), ...(differences ?? [])];
  if (differences?.length === 0) return ['passed', lines];
  if (!update) {
    return ['failed', saved ? lines : [...lines, 'no result is saved yet; --update saves it']];
  }
  await save(file, result);
  return ['saved', lines];
}

async function readSaved(file: string): Promise<Element | undefined> {
  try {
    const saved = fromJson(decodeDocument(await readFile(file)).replace(/^\ufeff/, ''));
    if (isElement(saved) && Array.isArray(saved.messages) && isElement(saved.resources)) {
      return saved;
    }
    throw new BridgeError(102, 'it is no saved result; --update writes it anew');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    if (error instanceof BridgeError) {
      throw new BridgeError(error.code, error.reason, { ...error.location, file });
    }
    throw new BridgeError(207, `cannot be read: ${fileFaultOf(error)}`, { file });
  }
}

async function save(file: string, result: StoryResult): Promise<void> {
  await writeFile(file, `${toJson(result, { pretty: true })}\n`).catch((error: unknown) => {
    throw new BridgeError(207, `cannot be written: ${fileFaultOf(error)}`, { file });
  });
}
