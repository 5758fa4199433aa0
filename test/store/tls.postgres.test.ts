import { devNull } from 'node:os';
import { expect, it, onTestFinished } from 'vitest';
import { openStore } from '../../src/store/open.js';
import { makeCertificates, writeCertificates } from '../support/certificates.js';
import { startPostgres } from '../support/postgres-server.js';
import { scratchFolder } from './shared/fixtures.js';

/** Gives a function that opens a store with some options, and says how it was connected. */
async function serverWith(tls) {
  const server = await startPostgres({ tls });
  const database = await server.createDatabase();
  const client = await server.connect(database);
  onTestFinished(() => client.end().then(server.close));
  let opened = 0;
  return async (options) => {
    const name = `bridge${++opened}`;
    const store = await openStore({ database: `${database}?application_name=${name}&${options}` });
    await store.entries(['any']);
    const { rows } = await client.query(
      'SELECT DISTINCT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE application_name = $1',
      [name],
    );
    await store.close();
    return rows.map(({ ssl }) => (ssl ? 'TLS' : 'plain')).join();
  };
}

it('reads sslmode as libpq does, on a server whose certificate is from a private authority', async () => {
  const certificates = makeCertificates();
  const { ca } = writeCertificates(scratchFolder(), certificates);
  const otherCa = writeCertificates(scratchFolder()).ca;
  const connect = await serverWith(certificates.server);
  expect(await connect('sslmode=disable')).toBe('plain');
  expect(await connect('sslmode=allow')).toBe('plain');
  expect(await connect('sslmode=prefer')).toBe('TLS');
  expect(await connect('sslmode=require')).toBe('TLS');
  expect(await connect(`sslmode=require&sslrootcert=${ca}`)).toBe('TLS');
  expect(await connect(`sslmode=verify-full&sslrootcert=${ca}`)).toBe('TLS');
  await expect(connect(`sslmode=require&sslrootcert=${otherCa}`)).rejects.toThrow(/certificate/);
  await expect(connect('sslmode=verify-full')).rejects.toThrow(/certificate/);
});

it('falls back to plain text with prefer, and never with require', async () => {
  const connect = await serverWith(undefined);
  expect(await connect('sslmode=prefer')).toBe('plain');
  await expect(connect('sslmode=require')).rejects.toThrow(/does not support SSL/);
  await expect(connect('sslmode=required')).rejects.toThrow('sslmode "required" is not one of');
  await expect(connect('sslmode=require&sslrootcert=missing.pem')).rejects.toThrow(
    /sslrootcert cannot be read/,
  );
  await expect(connect(`sslmode=verify-full&sslrootcert=${devNull}`)).rejects.toThrow('is empty');
});
