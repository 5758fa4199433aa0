/** The flags that every command which runs the tables shares. */
import { InvalidArgumentError, Option, type Command } from 'commander';
import type { SenderRule } from '../inbound/v2/senders.js';
import type { Limits } from '../common/limits.js';
import { quote } from '../common/problem.js';
import { RELEASES, type Release } from '../fhir/resource.js';
import type { Settings } from '../app/settings.js';
import { UsageError } from './usage.js';

const TIME = /^(\d{4}-\d\d-\d\d)(T\d\d:\d\d(?::\d\d(?:\.\d{1,3})?)?)?(Z|[+-]\d\d:\d\d)?$/;

/** The flags that `addMappingOptions` adds. */
export interface MappingFlags {
  readonly fhir?: Release;
  readonly mappings?: readonly string[];
  readonly profile?: 'us-core';
  readonly canonicalBase?: string;
  /** Only the commands that read files of messages have this flag. */
  readonly mdm?: boolean;
  /** Only `convert` has this flag. */
  readonly adt?: boolean;
  readonly timezone?: string;
  readonly charset?: string;
  readonly config?: string;
}

/** What the flags and the config file together say about reading messages. */
export interface MappingSettings extends Omit<MappingFlags, 'config'> {
  readonly senders?: readonly SenderRule[];
  readonly limits?: Limits;
}

/** Adds the flags. None has a default here, since it would override the config file. */
export function addMappingOptions(command: Command): Command {
  return command
    .addOption(
      new Option('--fhir <release>', 'the FHIR release (default: dstu2)').choices(RELEASES),
    )
    .option('--mappings <dir>', "a site's own tables; may be repeated", collect)
    .addOption(new Option('--profile <name>', 'an overlay that ships, for r4').choices(['us-core']))
    .option('--canonical-base <url>', "the URL under which the bridge's extensions are named")
    .option('--timezone <zone>', 'the zone of times with no offset, such as Europe/Berlin')
    .option('--charset <name>', 'the character set of the input, whatever MSH-18 says')
    .option('--config <file>', 'a YAML file of settings; flags override it');
}

/** Gathers the values of a flag that may be repeated. */
export function collect(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

/** Reads the settings. A fault in a flag exits with 2, and one in the config file with 1. */
export async function settingsFrom(flags: { config?: string }): Promise<Settings> {
  const { readSettings, SettingsError } = await import('../app/settings.js');
  try {
    return readSettings(flags.config, flags);
  } catch (error) {
    const inFlags =
      error instanceof SettingsError && error.problems[0]?.location.file === undefined;
    throw inFlags ? new UsageError(error.message) : error;
  }
}

/** As `settingsFrom`, but with no config file it spares a short run the schema's start-up time. */
export async function mappingSettingsFrom(flags: MappingFlags): Promise<MappingSettings> {
  if (flags.config !== undefined) return settingsFrom(flags);
  const { fhir, mappings, profile, canonicalBase, timezone, charset } = flags;
  if (timezone !== undefined && !(await import('../v2/time.js')).isTimeZone(timezone)) {
    throw new UsageError(`--timezone: ${quote(timezone)} is no time zone; try Europe/Berlin`);
  }
  if (charset !== undefined && !(await import('../v2/charset.js')).findCharset(charset)) {
    throw new UsageError(`--charset: ${quote(charset)} is no character set; try UTF-8 or 8859/1`);
  }
  return { fhir, mappings, profile, canonicalBase, timezone, charset };
}

/** Reads a date or time from a flag. With no offset it is UTC, never the host's zone. */
export function instantOf(text: string): number {
  const [, date = '', time = 'T00:00', offset = 'Z'] = TIME.exec(text) ?? [];
  const instant = Date.parse(date + time + offset);
  // Date.parse takes 30 February for a day in March.
  if (Number.isNaN(instant) || !new Date(date).toJSON()?.startsWith(date)) {
    throw new InvalidArgumentError('Write it as 2026-03-02 or 2026-03-02T08:00+01:00.');
  }
  return instant;
}

/** @throws UsageError unless --since is earlier than --before. */
export function checkPeriod({
  since = -Infinity,
  before = Infinity,
}: {
  since?: number;
  before?: number;
}): void {
  if (since >= before) throw new UsageError('--since must be earlier than --before');
}
