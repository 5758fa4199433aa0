import { dirname, resolve } from 'node:path';
import { DEFAULT_LIMITS, type Limits } from '../common/limits.js';
import { BridgeError, describeProblem, type Location, type Problem } from '../common/problem.js';
import type { SenderSettings } from '../inbound/v2/senders.js';
import { readConfigFile, type ConfigFile, type SettingPath } from './config-file.js';
import type { BridgeOptions, HttpOptions, LogLevel } from './options.js';
import { settingsSchema, type GivenSettings, type SettingsSource } from './schema.js';

/**
 * The config file under the flags, over the defaults. Secrets and certificates are not yet read.
 */
export interface Settings extends GivenSettings {
  readonly mappings: readonly string[];
  readonly host: string;
  readonly httpPort: number;
  readonly data: string;
  readonly http: HttpOptions;
  readonly limits: Limits;
  readonly logLevel: LogLevel;
  /** What is likely a mistake in the config file, though it can be read. */
  readonly warnings: readonly Problem[];
  /** Where a setting was given: a file and line, or a flag. */
  readonly locate: (path: SettingPath) => Location;
}

/** All that is wrong with the settings, a line for each. */
export class SettingsError extends BridgeError {
  constructor(readonly problems: readonly Problem[]) {
    super(102, problems.map((problem) => describeProblem(problem)).join('\n'));
  }
}

const FLAGS = [
  'fhir',
  'mappings',
  'profile',
  'canonicalBase',
  'modules',
  'timezone',
  'charset',
  'host',
  'mllpPort',
  'httpPort',
  'data',
  'database',
  'drop',
  'fhirTarget',
  'placer',
  'filler',
  'forward',
  'logLevel',
];

/**
 * For a command. `flags` may be all of its options: those that are no settings are passed over.
 * @throws BridgeError
 */
export function readSettings(configFile: string | undefined, flags: object = {}): Settings {
  const given = Object.entries(flags).filter(([key, value]) => {
    return FLAGS.includes(key) && !(Array.isArray(value) && value.length === 0);
  });
  return combine(configFile, Object.fromEntries(given), (path) => {
    const key = String(path[0]);
    return FLAGS.includes(key) ? `--${key.replace(/[A-Z]/g, '-$&').toLowerCase()}` : nameOf(path);
  });
}

/** Gives the settings for a program that calls `startBridge`. @throws BridgeError */
export function settingsOf({ config, ...options }: BridgeOptions): Settings {
  return combine(config, options, nameOf);
}

/** The settings that hold for every sender, unless its entry in `senders` says otherwise. */
export function senderDefaults({ charset, timezone, processingId }: Settings): SenderSettings {
  return { charset, timezone, processingId };
}

function combine(
  configFile: string | undefined,
  overrides: object,
  nameOfOverride: (path: SettingPath) => string,
): Settings {
  const locateOverride = (path: SettingPath): Location => ({ element: nameOfOverride(path) });
  const fromOverrides = check(overrides, { folder: '.', isFile: false }, locateOverride);
  const config = configFile === undefined ? undefined : readConfigFile(configFile);
  const fromFile = config === undefined ? {} : checkFile(config);
  return {
    mappings: [],
    host: '127.0.0.1',
    httpPort: 8080,
    data: resolve('orderbridge-data'),
    logLevel: 'info',
    ...fromFile,
    // --data names the store, even if the file names a database.
    ...(fromOverrides.data !== undefined && { database: undefined }),
    ...fromOverrides,
    http: { ...fromFile.http, ...fromOverrides.http },
    limits: { ...DEFAULT_LIMITS, ...fromFile.limits, ...fromOverrides.limits },
    warnings: config?.warnings ?? [],
    locate: (path) =>
      config !== undefined && gives(fromFile, path) && !gives(fromOverrides, path)
        ? locateInFile(config, path)
        : locateOverride(path),
  };
}

function checkFile(config: ConfigFile): GivenSettings {
  const source = { folder: dirname(config.file), isFile: true };
  return check(config.values, source, (path) => locateInFile(config, path));
}

function check(values: object, source: SettingsSource, locate: Settings['locate']): GivenSettings {
  const result = settingsSchema(source).safeParse(withoutUndefined(values));
  if (!result.success) {
    const problems = result.error.issues.map(({ message, path }): Problem => {
      return { code: 102, reason: message, location: locate(path) };
    });
    throw new SettingsError(
      problems.sort((a, b) => (a.location.line ?? 0) - (b.location.line ?? 0)),
    );
  }
  const given = result.data;
  if (given.data !== undefined && given.database !== undefined) {
    const reason = 'a bridge has one store: give a data folder or a database, not both';
    throw new SettingsError([{ code: 102, reason, location: locate(['database']) }]);
  }
  return { ...given, http: withoutUndefined(given.http), limits: withoutUndefined(given.limits) };
}

/**
 * Drops the settings that are passed as undefined, so that they hide neither the file's value nor
 * the default.
 */
function withoutUndefined<T extends object>(values: T | undefined): Partial<T> {
  const entries = Object.entries(values ?? {}).filter(([, value]) => value !== undefined);
  return Object.fromEntries(entries) as Partial<T>;
}

/** Whether a source gives a setting. `http` is merged key by key. */
function gives(given: GivenSettings, [key = '', inner = '']: SettingPath): boolean {
  return key === 'http' ? inner in (given.http ?? {}) : key in given;
}

function locateInFile(config: ConfigFile, path: SettingPath): Location {
  return { file: config.file, line: config.lineOf(path), element: nameOf(path) };
}

/** `listeners[2].port`, counting from 1. */
function nameOf(path: SettingPath): string {
  const steps = path.map((step) =>
    typeof step === 'number' ? `[${step + 1}]` : `.${String(step)}`,
  );
  return steps.join('').slice(1);
}
