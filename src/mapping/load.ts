/** Loads the tables of a release, with a site's own laid over them. */
import { fileURLToPath } from 'node:url';
import { runToEnd, type Pausable } from '../common/pausable.js';
import { BridgeError, quote, type Problem } from '../common/problem.js';
import type { IdentifiedResource, Release } from '../fhir/resource.js';
import { textOf } from '../fhir/values.js';
import type { ReportChange } from '../ledger/decision.js';
import type { DocumentLinks } from '../ledger/documents.js';
import type { OrderStatus } from '../ledger/facts.js';
import type { Message } from '../v2/message.js';
import { AdtReading } from './from-v2/adt-reading.js';
import { TableReading } from './from-v2/reading.js';
import { restate, withPatient, withRelatives } from './from-v2/restate.js';
import { ReportReviser, type ResourceLookup } from './from-v2/revise-report.js';
import type { Trace } from './from-v2/run.js';
import { localCodesIn, type LocalCode } from './local-codes.js';
import type { Mapper, MessageType, Reading, ReadOptions, Relatives } from './mapper.js';
import type { CompiledTables } from './plan.js';
import { isWanted } from './optional-types.js';
import { PROFILE_NAMES, PROFILE_RELEASES, type ProfileName, type Profiles } from './profiles.js';
import { underCanonicalBase } from './tables/canonical-base.js';
import { Roles } from './roles.js';
import { compile } from './tables/compile.js';
import { readFolder } from './tables/files.js';
import type { Entries } from './tables/node.js';
import { layer } from './tables/layers.js';
import { likelyMistakes } from './tables/likely-mistakes.js';

/** The folders of `mappings/` that make up each release. A later one lies over the earlier. */
const FOLDERS: Readonly<Record<Release, readonly string[]>> = {
  dstu2: ['common', 'dstu2'],
  r4: ['common', 'r4'],
  '0.4.0': ['common', 'dstu2', '0.4.0'],
  dstu1: ['common', 'dstu2', '0.4.0', 'dstu1'],
};

/** What lies over a release's own tables. */
interface TableOptions {
  /** Folders of a site's own tables. A later one wins. */
  readonly overlays?: readonly string[];
  /** An overlay that ships. It lies under the site's. */
  readonly profile?: ProfileName;
  /** The URL under which the bridge's own extensions and code systems are named. */
  readonly canonicalBase?: string;
}

interface MapperOptions extends TableOptions {
  readonly release: Release;
  /** For a run that may be short: unless there are overlays to check, compile only what it uses. */
  readonly lazily?: boolean;
}

/** The shipped tables do not change while we run, so each release is compiled once. */
const shipped = new Map<Release, TableMapper>();

/** @throws BridgeError naming the file and line of a fault in a table. */
export function loadMapper(options: MapperOptions): TableMapper {
  const { release, overlays = [], profile, canonicalBase, lazily = false } = options;
  const isPlain = overlays.length === 0 && profile === undefined && canonicalBase === undefined;
  const known = isPlain ? shipped.get(release) : undefined;
  if (known !== undefined) return known;
  const mapper = mapperOf(
    release,
    readOverlays(overlays),
    options,
    lazily && overlays.length === 0,
  );
  if (isPlain) shipped.set(release, mapper);
  return mapper;
}

/** The options of `loadMapper` that come from a command's settings. */
export function tableOptionsOf({
  mappings: overlays,
  profile,
  canonicalBase,
}: Omit<TableOptions, 'overlays'> & { readonly mappings?: readonly string[] }): TableOptions {
  return { overlays, profile, canonicalBase };
}

function readOverlays(folders: readonly string[]): Entries[] {
  return folders.flatMap((folder) => readFolder(folder, folder));
}

function mapperOf(
  release: Release,
  site: readonly Entries[],
  options: TableOptions,
  lazily: boolean,
): TableMapper {
  const { profile, canonicalBase } = options;
  const base = [...FOLDERS[release], ...profileFolders(profile, release)].flatMap((name) => {
    const folder = fileURLToPath(new URL(`../../mappings/${name}`, import.meta.url));
    return readFolder(folder, `mappings/${name}`);
  });
  const siteFiles = new Set(site.flatMap((file) => [...file.values()].map((node) => node.file)));
  let tables = layer([...base, ...site]);
  if (canonicalBase !== undefined) tables = underCanonicalBase(tables, canonicalBase, release);
  const plan = compile(release, tables, { isSite: (node) => siteFiles.has(node.file), lazily });
  return new TableMapper(plan, site, options);
}

function profileFolders(profile: ProfileName | undefined, release: Release): string[] {
  if (profile === undefined) return [];
  if (!PROFILE_NAMES.includes(profile)) {
    throw new BridgeError(
      103,
      `the profile ${quote(profile)} is none of ${PROFILE_NAMES.join(', ')}`,
    );
  }
  const wanted = PROFILE_RELEASES[profile];
  if (release === wanted) return [`profiles/${profile}`];
  throw new BridgeError(
    103,
    `the profile ${profile} is for ${wanted}, not ${release}: add --fhir ${wanted}`,
  );
}

/** The Mapper that runs compiled tables. */
export class TableMapper implements Mapper {
  readonly release: Release;
  readonly roles: Roles;
  readonly profiles: Profiles | undefined;
  readonly localCodes: readonly LocalCode[];
  readonly #ofSenders = new WeakMap<readonly string[], TableMapper>();

  constructor(
    readonly plan: CompiledTables,
    /** The files of the site's own tables, as they were when they were compiled. */
    private readonly site: readonly Entries[] = [],
    private readonly options: TableOptions = {},
  ) {
    this.release = plan.release;
    this.profiles = plan.profiles;
    this.roles = new Roles(plan);
    this.localCodes = localCodesIn(site);
  }

  get warnings(): readonly Problem[] {
    return likelyMistakes(this.site);
  }

  forSender(folders: readonly string[] | undefined): TableMapper {
    if (!folders?.length) return this;
    const mapper =
      this.#ofSenders.get(folders) ??
      mapperOf(this.release, [...this.site, ...readOverlays(folders)], this.options, false);
    this.#ofSenders.set(folders, mapper);
    return mapper;
  }

  systemUri(system: string): string | undefined {
    if (system === '') return undefined;
    return system.includes(':') ? system : textOf(this.plan.codingSystems.lookUp(system));
  }

  typeOf(message: Message): MessageType | undefined {
    const [type, event] = ['MSH-9.1', 'MSH-9.2'].map((at) => message.get(at).trim().toUpperCase());
    const { messageTypes } = this.plan;
    return messageTypes.get(`${type}^${event}`) ?? messageTypes.get(type ?? '');
  }

  read(message: Message, options?: ReadOptions, trace?: Trace): Reading {
    return runToEnd(this.readPausably(message, options, trace));
  }

  *readPausably(message: Message, options: ReadOptions = {}, trace?: Trace): Pausable<Reading> {
    const type = options.type ?? this.typeOf(message);
    if (type !== undefined && isWanted(type, options)) {
      return type.kind === 'adt'
        ? new AdtReading(this.plan, message, type, options, trace)
        : yield* TableReading.read(this.plan, message, type, options, trace);
    }
    const at = { segment: 'MSH', field: 9 };
    if (message.get('MSH-9.1').trim() === '') {
      throw new BridgeError(101, 'the message type is missing', at);
    }
    throw new BridgeError(200, `${quote(message.get('MSH-9'))} is not about orders`, at);
  }

  restate(
    resource: IdentifiedResource,
    status: OrderStatus,
    underWay?: boolean,
  ): IdentifiedResource {
    return restate(this.plan, resource, status, underWay);
  }

  withRelatives(resource: IdentifiedResource, ids: Relatives): IdentifiedResource {
    return withRelatives(this.plan, resource, ids);
  }

  reviseReport(change: ReportChange, find: ResourceLookup): Iterable<IdentifiedResource> {
    return new ReportReviser(this.plan, this.roles).revise(change, find);
  }

  reviseDocument(document: IdentifiedResource, links: DocumentLinks): IdentifiedResource {
    return new ReportReviser(this.plan, this.roles).reviseDocument(document, links);
  }

  withPatient(resource: IdentifiedResource, patientId: string): IdentifiedResource {
    return withPatient(this.plan, resource, patientId);
  }
}
