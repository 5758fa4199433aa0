/** X.509 certificates (RFC 5280) made on the spot, so that no key is kept and none expires. */
import { generateKeyPairSync, randomBytes, sign, X509Certificate } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const DAY_MS = 86_400_000;

function der(tag: number, ...parts: Buffer[]) {
  const body = Buffer.concat(parts);
  const n = body.length;
  const length = n < 0x80 ? [n] : n < 0x100 ? [0x81, n] : [0x82, n >> 8, n & 0xff];
  return Buffer.concat([Buffer.of(tag, ...length), body]);
}

const sequence = (...parts: Buffer[]) => der(0x30, ...parts);
const oid = (hex: string) => der(0x06, Buffer.from(hex, 'hex'));
const extension = (id: Buffer, value: Buffer) => sequence(id, der(0x04, value));

const ECDSA_WITH_SHA256 = sequence(oid('2a8648ce3d040302'));
const COMMON_NAME = oid('550403');
const IS_AUTHORITY = extension(oid('551d13'), sequence(der(0x01, Buffer.of(0xff))));
const FOR_LOOPBACK = extension(
  oid('551d11'),
  sequence(der(0x82, Buffer.from('localhost')), der(0x87, Buffer.of(127, 0, 0, 1))),
);

const nameOf = (name: string) =>
  sequence(der(0x31, sequence(COMMON_NAME, der(0x0c, Buffer.from(name)))));

function daysFromNow(days: number) {
  const iso = new Date(Date.now() + days * DAY_MS).toISOString();
  return der(0x17, Buffer.from(iso.slice(2).replace(/[-:T]|\.\d+/g, '')));
}

function issue(name: string, purpose: Buffer, issuer?: { name: string; key: string }) {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const key = privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
  const body = sequence(
    der(0xa0, der(0x02, Buffer.of(2))),
    der(0x02, Buffer.of(1), randomBytes(8)),
    ECDSA_WITH_SHA256,
    nameOf(issuer?.name ?? name),
    sequence(daysFromNow(-1), daysFromNow(1)),
    nameOf(name),
    publicKey.export({ type: 'spki', format: 'der' }),
    der(0xa3, sequence(purpose)),
  );
  const signature = der(0x03, Buffer.of(0), sign('sha256', body, issuer?.key ?? key));
  const cert = new X509Certificate(sequence(body, ECDSA_WITH_SHA256, signature)).toString();
  return { cert, key };
}

/** A new authority, and from it a server's certificate (localhost, 127.0.0.1) and a client's. */
export function makeCertificates() {
  const name = `Test authority ${randomBytes(4).toString('hex')}`;
  const { cert: ca, key } = issue(name, IS_AUTHORITY);
  const server = issue('localhost', FOR_LOOPBACK, { name, key });
  const client = issue('Test sender', FOR_LOOPBACK, { name, key });
  return { ca, server, client };
}

/** The same, as the paths of PEM files in a folder. */
export function writeCertificates(folder: string, { ca, server, client } = makeCertificates()) {
  mkdirSync(folder, { recursive: true });
  const write = (name: string, pem: string) => {
    writeFileSync(join(folder, name), pem);
    return join(folder, name);
  };
  return {
    ca: write('ca.pem', ca),
    server: { cert: write('server.pem', server.cert), key: write('server.key', server.key) },
    client: { cert: write('client.pem', client.cert), key: write('client.key', client.key) },
  };
}
