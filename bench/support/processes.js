/** The programs under test, each in a process of its own, on loopback. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
export const CLI = inProject('dist/cli/main.js');

export async function inScratchFolder(work) {
  const folder = mkdtempSync(join(tmpdir(), 'orderbridge-bench-'));
  const remove = () => rmSync(folder, { recursive: true, force: true });
  process.on('exit', remove);
  try {
    return await work(folder);
  } finally {
    process.off('exit', remove);
    remove();
  }
}

export function bytesIn(folder) {
  return readdirSync(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);
}

/** `ended` rejects unless the exit code is 0. */
export function launch(command, args, stderr = 'inherit') {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', stderr] });
  const kill = () => child.kill('SIGKILL');
  process.prependListener('exit', kill);
  const ended = once(child, 'close').then(([code, signal]) => {
    process.off('exit', kill);
    if (code !== 0) throw new Error(`${args.join(' ')} ended with ${code ?? signal}`);
  });
  return { child, ended };
}

/** The most that a running process has had resident, in MB. Only Linux tells; else NaN. */
export function peakMegabytes(pid) {
  try {
    return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;
  } catch {
    return NaN;
  }
}

/** Starts a server, and gives `{ port, fhir, pid, stop }` once it is ready. */
async function startServer(args) {
  const { child, ended } = launch(process.execPath, args);
  let said = '';
  const ready = new Promise((resolve) =>
    child.stdout.on('data', (text) => (said += text).includes('Ready') && resolve()),
  );
  await Promise.race([ready, ended]);
  async function stop(signal = 'SIGTERM') {
    child.kill(signal);
    await (signal === 'SIGKILL' ? ended.catch(() => undefined) : ended);
  }
  const port = Number(/MLLP +\S+:(\d+)/.exec(said)[1]);
  return { port, fhir: /FHIR +(\S+)/.exec(said)?.[1], pid: child.pid, stop };
}

async function withServer(starting, work) {
  const server = await starting;
  try {
    return await work(server);
  } finally {
    await server.stop();
  }
}

/** Starts `orderbridge serve` as it is shipped. */
export function startBridge(flags, nodeFlags = []) {
  const given = Object.entries({ 'mllp-port': 0, 'http-port': 0, 'log-level': 'warn', ...flags });
  const args = given.flatMap(([name, value]) => [`--${name}`, String(value)]);
  return startServer([...nodeFlags, CLI, 'serve', ...args]);
}

/** Runs `work` with a bridge, and then stops it. */
export function withBridge(flags, work) {
  return withServer(startBridge(flags), work);
}

export function withMedplum(work) {
  return withServer(startServer([inProject('bench/support/medplum-server.js')]), work);
}
