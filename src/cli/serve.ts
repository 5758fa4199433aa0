import { setFlagsFromString } from 'node:v8';
import type { Command } from 'commander';
import type { Settings } from '../app/settings.js';
import type { Bridge } from '../app/start.js';
import { addMappingOptions, collect, settingsFrom } from './options.js';
import { databaseOption, dataOption } from './store-options.js';

export function define(program: Command): void {
  const command = program
    .command('serve')
    .description('run the bridge: MLLP, dropped files and HTTP in, the FHIR API out');
  addServeOptions(command);
  command.action(serve);
}

/** Adds the flags of `serve`. None has a default here, since it would override the config file. */
export function addServeOptions(command: Command): void {
  addMappingOptions(command);
  command
    .option('--modules <dir>', 'order sets, rules and measures; may be repeated', collect)
    .option('--host <address>', 'where to listen (default: 127.0.0.1)')
    .option('--mllp-port <port>', 'the port for MLLP; 0 takes a free one (default: 2575)')
    .option('--http-port <port>', 'the port for HTTP; 0 takes a free one (default: 8080)')
    .addOption(dataOption())
    .addOption(databaseOption())
    .option('--drop <dir>', 'a folder to watch for files of messages; may be repeated', collect)
    .option('--fhir-target <url>', 'a FHIR server that gets every change')
    .option('--placer <host:port>', 'where messages for placers go')
    .option('--filler <host:port>', 'where messages for fillers go')
    .option('--forward', 'pass incoming v2 messages on to their addressees, by every route')
    .option('--log-level <level>', 'debug, info, warn, error or silent (default: info)');
}

async function serve(flags: { config?: string }): Promise<void> {
  // Objects that wait for a commit look long-lived to V8, which then allocates later ones straight
  // in the old generation. There they keep each finished message alive until a full collection.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // A second signal is ignored, because npm passes on a Ctrl-C that the terminal has already sent.
  const signalled = new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));
  const starting = start(flags);
  // The bridge logs a failed reload, and goes on. One that is asked for during the start follows
  // it.
  process.on(
    'SIGHUP',
    () => void starting.then(([bridge]) => bridge.reload()).catch(() => undefined),
  );
  const [bridge, settings] = await starting;
  process.stdout.write(await announcement(bridge, settings));
  await signalled;
  await bridge.close();
}

async function start(flags: { config?: string }): Promise<[Bridge, Settings]> {
  const settings = await settingsFrom(flags);
  const [{ readSettings }, { startWith }] = await Promise.all([
    import('../app/settings.js'),
    import('../app/start.js'),
  ]);
  return [await startWith(settings, () => readSettings(flags.config, flags)), settings];
}

async function announcement(bridge: Bridge, settings: Settings): Promise<string> {
  const { formatAddress } = await import('../mllp/socket.js');
  const lines = [
    ...bridge.listeners.map(
      ({ name, host, port }) => `MLLP     ${formatAddress(host, port)} (${name})`,
    ),
    ...(settings.drop ?? []).map(({ folder }) => `Drop     ${folder}`),
    `FHIR     ${bridge.url}/fhir (${bridge.release})`,
    `Console  ${bridge.url}/`,
    `Store    ${settings.database === undefined ? settings.data : 'PostgreSQL'}`,
    'Ready. Ctrl-C stops the bridge.',
  ];
  return `${lines.join('\n')}\n`;
}
