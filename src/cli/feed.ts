/** The messages of a command's inputs, one at a time, with a tally of what became of them. */
import { inputsOf, type Input } from '../common/inputs.js';
import { BridgeError, describeProblem, type Location, type Problem } from '../common/problem.js';
import { ASSUMED_UTC } from '../mapping/from-v2/times.js';
import { splitMessages, type FileItem } from '../v2/file.js';
import { joinFragments } from '../v2/fragments.js';
import type { MappingSettings } from './options.js';
import { plural } from './plural.js';
import { ProgressBar } from './progress-bar.js';

/** A message, with the file that it is in. */
export interface FeedItem extends FileItem {
  readonly input: Input;
}

/** Reads the inputs, and reports each warning and failure on standard error. */
export class Feed {
  readonly #counts = { done: 0, skipped: 0, failed: 0, warnings: 0 };
  #saidUtc = false;

  private constructor(
    private readonly inputs: readonly Input[],
    private readonly settings: MappingSettings,
    private readonly progress: ProgressBar,
  ) {}

  /** Lists all the inputs first, so that output written into an input folder is not read back. */
  static async open(paths: string[], settings: MappingSettings, showsBar: boolean): Promise<Feed> {
    const inputs: Input[] = [];
    for await (const input of inputsOf(paths)) inputs.push(input);
    if (inputs.length === 0) {
      throw new BridgeError(207, 'no files in it', { file: paths.join(', ') });
    }
    const total = inputs.reduce((sum, { size = NaN }) => sum + size, 0);
    return new Feed(inputs, settings, new ProgressBar(total || undefined, showsBar));
  }

  /** The messages of all inputs. The fragments of one may be spread over several files. */
  items(): AsyncGenerator<FeedItem> {
    return joinFragments(this.#split(), this.settings);
  }

  async *#split(): AsyncGenerator<FeedItem> {
    const { charset, limits } = this.settings;
    for (const input of this.inputs) {
      const file = { file: input.name };
      const warn = (problem: Problem): void => this.#warn(problem, file);
      let found = false;
      try {
        for await (const item of splitMessages(this.#chunksOf(input), { charset, limits, warn })) {
          found = true;
          yield { ...item, input };
        }
        if (!found) {
          throw new BridgeError(100, 'there is no v2 message in it: none starts with MSH');
        }
      } catch (error) {
        if (!(error instanceof BridgeError)) throw error;
        this.#fail(error, file);
      }
    }
  }

  done(item: FeedItem, warnings: readonly Problem[]): void {
    for (const warning of warnings) this.#warn(warning, placeOf(item));
    this.progress.show(++this.#counts.done);
  }

  /**
   * Counts a message that was not converted: as skipped if it is not about orders, else as failed.
   */
  refused(item: FeedItem, problem: Problem): void {
    if (problem.code !== 200) return this.#fail(problem, placeOf(item));
    this.#counts.skipped++;
    this.progress.say(`skipped: ${describeProblem(problem, placeOf(item))}`);
  }

  /** Prints the closing line, such as `12 converted, 1 skipped, 0 failed, 3 warnings`. */
  summarize(verb: string): void {
    const { done, skipped, failed, warnings } = this.#counts;
    const warned = `${warnings} ${plural(warnings, 'warning')}`;
    this.progress.say(`${done} ${verb}, ${skipped} skipped, ${failed} failed, ${warned}`);
  }

  /** Clears the progress bar, and gives the exit code. */
  close(): number {
    this.progress.clear();
    return this.#counts.failed > 0 ? 1 : 0;
  }

  async *#chunksOf(input: Input): AsyncGenerator<Uint8Array> {
    for await (const chunk of input.open()) {
      this.progress.read(chunk.length);
      yield chunk;
    }
  }

  #warn(problem: Problem, place: Location): void {
    if (problem.reason === ASSUMED_UTC && this.#saidUtc) return;
    this.#saidUtc ||= problem.reason === ASSUMED_UTC;
    this.#counts.warnings++;
    this.progress.say(`warning: ${describeProblem(problem, place)}`);
  }

  #fail(problem: Problem, place: Location): void {
    this.#counts.failed++;
    this.progress.say(`failed: ${describeProblem(problem, place)}`);
  }
}

function placeOf({ input, number }: FeedItem): Location {
  return { file: input.name, message: number };
}
