/** A PostgreSQL server of the tests' own, run from the programs that are installed. */
import { execFileSync, spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import pg from 'pg';

const PASSWORD = 'made-up-password';
/** Debian and Ubuntu keep the server off the path, in a folder for each version. */
const DEBIAN = '/usr/lib/postgresql';

function programFolder() {
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => b - a) : [];
  const found = [
    ...(process.env.PATH ?? '').split(delimiter),
    ...versions.map((version) => join(DEBIAN, version, 'bin')),
  ].find((folder) => ['initdb', 'postgres'].every((name) => existsSync(join(folder, name))));
  if (found) return found;
  throw new Error('The tests need PostgreSQL: install it, or put its "initdb" on the path');
}

/** The server refuses to run as root. */
function serverUser() {
  if (process.getuid?.() !== 0) return {};
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

/** Below the range that port 0 draws from, or another test might take it during an outage. */
async function freePort() {
  const port = randomInt(20_000, 32_000);
  const server = createServer().listen(port, '127.0.0.1');
  try {
    await once(server, 'listening');
  } catch (error) {
    if (error.code === 'EADDRINUSE') return freePort();
    throw error;
  }
  await once(server.close(), 'close');
  return port;
}

/** A connection of the test's own, which it must end. */
async function connect(url) {
  // A broken connection fails its queries, which is report enough.
  const client = new pg.Client(url).on('error', () => {});
  await client.connect();
  return client;
}

/**
 * A real server on loopback. It takes a second or two to start, so share one in a test file.
 * `tls` is the server's `{ cert, key }` as PEM. Only a `durable` server flushes its commits to disk.
 */
export async function startPostgres({ tls, durable = false } = {}) {
  const [programs, user, port] = [programFolder(), serverUser(), await freePort()];
  const cwd = mkdtempSync(join(tmpdir(), 'orderbridge-postgres-'));
  if (user.uid !== undefined) chownSync(cwd, user.uid, user.gid);
  writeFileSync(join(cwd, 'password'), PASSWORD);

  const tlsSettings = Object.entries(tls ?? {}).flatMap(([name, pem]) => {
    writeFileSync(join(cwd, name), pem, { mode: 0o600 });
    if (user.uid !== undefined) chownSync(join(cwd, name), user.uid, user.gid);
    return ['ssl=on', `ssl_${name}_file=${join(cwd, name)}`];
  });

  /** Runs a program until it has written `awaited`, or has ended well. */
  function run(name, args, awaited) {
    const env = { ...process.env, LC_ALL: 'C' };
    const stdio = ['ignore', 'ignore', 'pipe'];
    const child = spawn(join(programs, name), ['-D', 'data', ...args], {
      cwd,
      env,
      stdio,
      ...user,
    });
    let said = '';
    return new Promise((resolve, reject) => {
      child.stderr.on('data', (chunk) => {
        said = said.slice(-2000) + chunk;
        if (awaited && said.includes(awaited)) resolve(child);
      });
      child.on('error', reject);
      child.on('close', (code) => (code === 0 ? resolve(child) : reject(new Error(said))));
    });
  }

  let server;
  const abandon = () => server?.kill('SIGQUIT');
  async function start() {
    const settings = [
      'listen_addresses=127.0.0.1',
      'unix_socket_directories=',
      `fsync=${durable}`,
      ...tlsSettings,
    ];
    const args = ['-p', String(port), ...settings.flatMap((setting) => ['-c', setting])];
    server = await run('postgres', args, 'ready to accept connections');
  }
  async function stop() {
    if (server.exitCode !== null || server.signalCode !== null) return;
    server.kill('SIGINT');
    await once(server, 'close');
  }

  const account = ['--username=postgres', '--pwfile=password', '--auth=scram-sha-256'];
  await run('initdb', [...account, '--no-sync', '--encoding=UTF8']);
  process.on('exit', abandon);
  await start();

  const urlOf = (name) => `postgres://postgres:${PASSWORD}@127.0.0.1:${port}/${name}`;
  let databases = 0;

  return {
    connect,
    /** The URL of a new, empty database. */
    async createDatabase(options = '') {
      const name = `test${++databases}`;
      const client = await connect(urlOf('postgres'));
      await client.query(`CREATE DATABASE ${name} ${options}`).finally(() => client.end());
      return urlOf(name);
    },
    /** An outage: the data stays, and `start` brings it back on the same port. */
    stop,
    start,
    async close() {
      await stop();
      process.off('exit', abandon);
      rmSync(cwd, { recursive: true, force: true });
    },
  };
}
