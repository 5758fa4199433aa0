/** The work of `orderbridge to-v2`. */
import { randomBytes } from 'node:crypto';
import { inputsOf, type Input } from '../common/inputs.js';
import { BridgeError, describeProblem, type Location } from '../common/problem.js';
import { DEFAULT_RELEASE } from '../fhir/releases.js';
import type { Release, Resource } from '../fhir/resource.js';
import { streamResources } from '../fhir/stream.js';
import { validate } from '../fhir/validate.js';
import { loadMapper, tableOptionsOf, type TableMapper } from '../mapping/load.js';
import { toV2 } from '../mapping/to-v2/to-v2.js';
import { headerNameOf } from '../v2/charset.js';
import { encodeMessage } from '../v2/write.js';
import { mappingSettingsFrom, type MappingFlags, type MappingSettings } from './options.js';
import { StandardOutput } from './output.js';
import { plural } from './plural.js';
import { printError } from './printable.js';

export interface ToV2Flags extends MappingFlags {
  readonly v2: string;
  readonly answers?: string;
}

/** Writes the files as v2, and gives the exit code. */
export async function writeFiles(paths: string[], flags: ToV2Flags): Promise<number> {
  const settings = await mappingSettingsFrom(flags);
  const mapper = loadMapper({
    release: settings.fhir ?? DEFAULT_RELEASE,
    ...tableOptionsOf(settings),
  });
  const run = new ToV2Run(mapper, settings, flags);
  for await (const input of inputsOf(paths)) {
    await run.take(input);
    if (run.output.closed) break;
  }
  return run.finish();
}

class ToV2Run {
  readonly output = new StandardOutput();
  readonly #counts = { written: 0, failed: 0, warnings: 0 };

  constructor(
    private readonly mapper: TableMapper,
    private readonly settings: MappingSettings,
    private readonly flags: ToV2Flags,
  ) {}

  /** Each Bundle stands alone. The other resources of a file belong together. */
  async take(input: Input): Promise<void> {
    const file = input.name;
    const loose: Resource[] = [];
    let bundles = 0;
    let faults = 0;
    const refuse = (error: BridgeError): void => {
      faults++;
      this.#fail(error, { file });
    };
    try {
      const { release } = this.mapper;
      for await (const resource of streamResources(input.open(), release, {
        ...this.settings.limits,
        refuse,
      })) {
        if (resource.resourceType !== 'Bundle') loose.push(resource);
        else await this.#write([resource], { file, message: ++bundles });
        if (this.output.closed) return;
      }
      if (faults === 0 && (loose.length > 0 || bundles === 0)) await this.#write(loose, { file });
      else if (loose.length > 0) {
        // Without its report, a request would go out as a new order.
        printError(`${file}: its other resources belong with what failed, and are not sent`);
      }
    } catch (error) {
      this.#fail(error, { file });
    }
  }

  finish(): number {
    const { written, failed, warnings } = this.#counts;
    const warned = `${warnings} ${plural(warnings, 'warning')}`;
    if (!this.output.closed) printError(`${written} written, ${failed} failed, ${warned}`);
    return failed > 0 ? 1 : 0;
  }

  async #write(resources: readonly Resource[], place: Location): Promise<void> {
    const { charset } = this.settings;
    try {
      const { messages, warnings } = toV2(this.mapper, resources, {
        version: this.flags.v2,
        answers: this.flags.answers,
        charset: charset && headerNameOf(charset),
        controlId: () => randomBytes(10).toString('hex'),
      });
      const invalid = resources.flatMap((resource) => validate(resource, this.mapper.plan.model));
      for (const warning of [...invalid, ...warnings]) {
        this.#counts.warnings++;
        printError(`warning: ${describeProblem(warning, place)}`);
      }
      for (const { text } of messages) {
        this.#counts.written++;
        // On a terminal, each CR alone would draw a segment over the one before.
        const shown = process.stdout.isTTY ? `${text.replaceAll('\r', '\n')}\n` : undefined;
        await this.output.write(shown ?? encodeMessage(text, charset ?? 'utf-8'));
      }
    } catch (error) {
      this.#fail(error, place, hintFor(error, this.mapper.release));
    }
  }

  #fail(error: unknown, place: Location, hint = ''): void {
    if (!(error instanceof BridgeError)) throw error;
    this.#counts.failed++;
    printError(`failed: ${describeProblem(error, place)}${hint}`);
  }
}

function hintFor(error: unknown, release: Release): string {
  const foundNothing = error instanceof BridgeError && error.code === 200;
  return foundNothing ? `; if it is not ${release}, name its release with --fhir` : '';
}
