import { createRequire } from 'node:module';
import { Server } from 'node:net';
import { promisify } from 'node:util';
import { Hl7Message } from '@medplum/core';
import { Hl7Client } from '@medplum/hl7';
import { Client, Message } from 'node-hl7-client';
import { expect, test, vi } from 'vitest';
import { order, startListener } from './support.js';

test('@medplum/hl7 reads its replies', async () => {
  const client = new Hl7Client({ host: '127.0.0.1', port: (await startListener()).port });
  for (const id of ['M1', 'M2']) {
    const reply = await client.sendAndWait(Hl7Message.parse(order(id)));
    expect(reply.getSegment('MSA').toString()).toBe(`MSA|AA|${id}`);
  }
  await client.close();
});

test('node-hl7-client reads its reply', async () => {
  const { port } = await startListener();
  let connection;
  const reply = await new Promise((resolve) => {
    connection = new Client({ host: '127.0.0.1' }).createConnection({ port }, (response) =>
      resolve(response.getMessage()),
    );
    connection.once('connect', () => connection.sendMessage(new Message({ text: order('N1') })));
  });
  await connection.close();
  expect([reply.get('MSA.1').toString(), reply.get('MSA.2').toString()]).toEqual(['AA', 'N1']);
});

test('mllp-node reads its reply', async () => {
  const { port } = await startListener();
  const { MLLPServer } = createRequire(import.meta.url)('mllp-node');
  // Its client is a method of its server, which cannot be closed, so is kept from listening.
  const listening = vi.spyOn(Server.prototype, 'listen').mockReturnThis();
  const mllp = new MLLPServer('127.0.0.1', 0, () => {});
  listening.mockRestore();
  const reply = await promisify(mllp.send)('127.0.0.1', port, order('L1'));
  expect(reply).toContain('MSA|AA|L1');
});
