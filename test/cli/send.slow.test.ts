import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { ack, framed, idOf, order, startListener, startPeer } from '../mllp/support.js';
import { makeCertificates, writeCertificates } from '../support/certificates.js';

const folder = mkdtempSync(join(tmpdir(), 'send-'));
afterAll(() => rmSync(folder, { recursive: true }));

async function send({ port }, args, stdin = '', onStart = (child) => child) {
  const main = resolve('dist/cli/main.js');
  const child = spawn(process.execPath, [main, 'send', '--to', `127.0.0.1:${port}`, ...args], {
    cwd: folder,
  });
  const result = { stdout: '', stderr: '' };
  child.stdout.on('data', (text) => (result.stdout += text));
  child.stderr.on('data', (text) => (result.stderr += text));
  child.stdin.on('error', () => {}).end(stdin);
  onStart(child);
  const [code] = await once(child, 'close');
  return { code, ...result };
}

const replying = (reply) => startPeer((text, socket) => socket.write(framed(reply(idOf(text)))));

test('each message of a batch is sent alone, and its reply is printed a segment a line', async () => {
  const peer = await replying(ack);
  const batch = `BHS|^~\\&\r${order(1)}${order(2)}BTS|2\r`;
  writeFileSync(join(folder, 'batch.hl7'), batch.replaceAll('\r', '\r\n'));
  const { code, stdout, stderr } = await send(peer, ['batch.hl7', '-'], order(3));
  expect(peer.received).toEqual([order(1), order(2), order(3)]);
  expect(stdout.split('\n').slice(0, 4)).toEqual([
    'batch.hl7, message 1, "1": AA accepted',
    '  MSH|^~\\&|LAB|NORTH|WARD|NORTH|20260314091501||ACK^O01^ACK|R1|P|2.5.1',
    '  MSA|AA|1',
    '',
  ]);
  expect([code, stderr]).toEqual([0, '3 accepted\n']);
});

test.each([
  ['from 2.5', 'ERR||ORC^2^1|101^Required field missing^HL70357|E||||A \\T\\ B'],
  ['up to 2.4', 'ERR|ORC^2^1^101&Required field missing&HL70357&&A \\T\\ B'],
])('a refusal laid out as %s shows place and cause, and the rest is still sent', async (_, err) => {
  const peer = await replying((id) => (id === '1' ? `${ack(id, 'AE')}${err}\r` : ack(id)));
  const { code, stdout, stderr } = await send(peer, ['--quiet'], order(1) + order(2));
  expect(stdout).toContain('AE error\n  error at ORC[2]-1: A & B (101 Required field missing)\n');
  expect(stdout).not.toContain('AA');
  expect([code, stderr]).toEqual([1, '1 accepted, 1 not accepted\n']);
});

test("control characters in a peer's reply are spelt out", async () => {
  const peer = await replying((id) => `${ack(id, 'AR').trimEnd()}|\x1b[2Jgone\\X0A\\AA\r`);
  const { stdout } = await send(peer, [], order(1));
  expect(stdout).toContain('\n  \\u{1b}[2Jgone\\u{a}AA\n');
  expect(stdout).not.toContain('\x1b');
});

test('a reply to another message is shown, and does not count', async () => {
  const { code, stderr } = await send(await replying(() => ack(9)), ['--timeout', '2'], order(1));
  expect(stderr).toContain('passed over a reply to "9"');
  expect(stderr).toContain('stdin, message 1: no reply within 2 s');
  expect(code).toBe(1);
});

test('no reply is awaited where the message rules one out', async () => {
  const messages = ack(1) + order(2, { accept: 'NE', application: 'NE' });
  const { code, stderr } = await send(await startPeer(() => {}), [], messages);
  expect([code, stderr]).toEqual([0, '2 with no reply due\n']);
});

test('--wait application goes by the reply that follows the commit', async () => {
  const peer = await startPeer((_, s) => s.write(framed(ack(1, 'CA')) + framed(ack(1, 'AR'))));
  const enhanced = order(1, { accept: 'AL', application: 'AL' });
  const { code, stdout } = await send(peer, ['--wait', 'application'], enhanced);
  expect(stdout).toMatch(/CA committed.*AR rejected/s);
  expect(code).toBe(1);
});

test('one line says when nothing listens', async () => {
  const peer = await replying(ack);
  await peer.close();
  expect(await send(peer, [], order(1) + order(2))).toEqual({
    code: 1,
    stdout: '',
    stderr: `cannot connect to 127.0.0.1:${peer.port}: nothing is listening there; stopped before stdin, message 1\n`,
  });
});

test('a missing file and one with no message are named, and the others are sent', async () => {
  writeFileSync(join(folder, 'empty.hl7'), '');
  const { code, stderr } = await send(await replying(ack), ['nowhere', 'empty.hl7', '-'], order(1));
  expect(stderr.split('\n')).toEqual([
    'nowhere: cannot be read: no such file or folder',
    'empty.hl7: there is no HL7 v2 message in it',
    '1 accepted',
    '',
  ]);
  expect(code).toBe(1);
});

test('a closed pipe stops the printing and not the sending', async () => {
  const peer = await replying(ack);
  const messages = Array.from({ length: 50 }, (_, id) => order(id)).join('');
  const { code, stderr } = await send(peer, [], messages, (child) => child.stdout.destroy());
  expect([code, stderr]).toEqual([0, '50 accepted\n']);
});

test('mutual TLS and release 2 are chosen by flags', async () => {
  const made = makeCertificates();
  const { ca, client } = writeCertificates(folder, made);
  const bridge = await startListener({ release: 2, tls: { ...made.server, ca: made.ca } });
  const tls = ['--tls-ca', ca, '--tls-cert', client.cert, '--tls-key', client.key];
  const { code, stderr } = await send(bridge, [...tls, '--mllp-release', '2'], order(1));
  expect([code, stderr]).toEqual([0, '1 accepted\n']);
});

test.each([
  [['--to', 'localhost'], 'HOST:PORT'],
  [['--timeout', 'soon'], 'number of seconds'],
  [['--tls-cert', 'client.pem'], '--tls-key'],
  [['--tls-ca', '/dev/null'], 'is empty'],
])('%j is wrong usage', async (args, hint) => {
  const { code, stderr } = await send(await replying(ack), args);
  expect([code, stderr]).toEqual([2, expect.stringContaining(hint)]);
});
