/** The functions that a program calls to convert, with options named as the flags are. */
import { BridgeError, quote, type Problem } from '../common/problem.js';
import { readResources } from '../fhir/format.js';
import { DEFAULT_RELEASE } from '../fhir/releases.js';
import { RELEASES, type Release, type Resource } from '../fhir/resource.js';
import { convertMessage, type Conversion } from '../mapping/convert.js';
import { loadMapper, type TableMapper } from '../mapping/load.js';
import { toV2 as writeMessages } from '../mapping/to-v2/to-v2.js';
import { requireWhole } from '../v2/continuation.js';
import { splitMessages } from '../v2/file.js';
import { joinFragments } from '../v2/fragments.js';
import { Message } from '../v2/message.js';
import { parse, type ParseOptions } from '../v2/parse.js';
import { isTimeZone } from '../v2/time.js';

interface TableOptions {
  /** `dstu2` by default. */
  readonly fhir?: Release;
  /** Folders of a site's own tables. They are read once, when first used. */
  readonly mappings?: string | readonly string[];
  /** An overlay that ships. */
  readonly profile?: 'us-core';
  /** The URL under which the bridge's own extensions and code systems are named. */
  readonly canonicalBase?: string;
}

/** The options of `convert`. */
export interface ConvertOptions extends TableOptions, ParseOptions {
  /** An IANA zone for times with no offset. */
  readonly timezone?: string;
  /** Reads documents (MDM) too. Without it they are refused as not about orders. */
  readonly mdm?: boolean;
}

/** The options of `toV2`. */
export interface ToV2Options extends TableOptions {
  /** 2.3 to 2.8.2; 2.5.1 by default. */
  readonly v2?: string;
  /** MSH-10 of the message that a response answers. */
  readonly answers?: string;
}

/** The result of `toV2`. */
export interface V2Conversion {
  /** One for each patient and family. Each segment ends with CR. */
  readonly messages: readonly string[];
  /** What cannot be said in v2. */
  readonly warnings: readonly Problem[];
}

/**
 * One v2 message as FHIR.
 * @throws BridgeError, with code 200 for a message that is not about orders.
 */
export function convert(
  input: Message | string | Uint8Array,
  options: ConvertOptions = {},
): Conversion {
  const { timezone } = options;
  if (timezone !== undefined && !isTimeZone(timezone)) {
    throw new BridgeError(103, `${quote(timezone)} is no time zone; try Europe/Berlin`);
  }
  const message = input instanceof Message ? input : parse(input, options);
  requireWhole(message);
  return convertMessage(mapperFor(options), message, { timezone, mdm: options.mdm });
}

/**
 * A Bundle, or resources that belong together, as v2. Text and bytes may be JSON or XML.
 * @throws BridgeError
 */
export function toV2(
  input: Resource | readonly Resource[] | string | Uint8Array,
  options: ToV2Options = {},
): V2Conversion {
  const mapper = mapperFor(options);
  const isText = typeof input === 'string' || input instanceof Uint8Array;
  const resources = isText ? readResources(input, mapper.release) : [input].flat();
  const written = writeMessages(mapper, resources, {
    version: options.v2,
    answers: options.answers,
  });
  return { messages: written.messages.map(({ text }) => text), warnings: written.warnings };
}

/**
 * The messages of a file or batch, one at a time. One that cannot be read comes as its error, so
 * that the rest still follow; so does a trailer whose count is wrong.
 */
export async function* readMessages(
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  options: ParseOptions = {},
): AsyncGenerator<Message | BridgeError> {
  const faults: BridgeError[] = [];
  const warn = ({ code, reason, location }: Problem): void => {
    faults.push(new BridgeError(code, reason, location));
  };
  const items = joinFragments(splitMessages(chunks, { ...options, warn }), options);
  for await (const { bytes, charset, error, number } of items) {
    let item: Message | BridgeError;
    try {
      item = error ?? parse(bytes, { ...options, charset });
    } catch (fault) {
      if (!(fault instanceof BridgeError)) throw fault;
      item = new BridgeError(fault.code, fault.reason, { message: number, ...fault.location });
    }
    yield item;
  }
  yield* faults;
}

const mappers = new Map<string, TableMapper>();

function mapperFor({
  fhir: release = DEFAULT_RELEASE,
  mappings = [],
  profile,
  canonicalBase,
}: TableOptions): TableMapper {
  if (!RELEASES.includes(release)) {
    throw new BridgeError(103, `${quote(String(release))} is none of ${RELEASES.join(', ')}`);
  }
  const overlays = [mappings].flat();
  const key = JSON.stringify([release, overlays, profile, canonicalBase]);
  const mapper = mappers.get(key) ?? loadMapper({ release, overlays, profile, canonicalBase });
  mappers.set(key, mapper);
  return mapper;
}
