import { Server } from 'node:net';
import { promisify } from 'node:util';
import { Hl7Message } from '@medplum/core';
import { Hl7Client } from '@medplum/hl7';
import mllp from 'mllp-node';
import { Client, Message } from 'node-hl7-client';
import { expect, onTestFinished, test, vi } from 'vitest';
import { testBridge } from '../support/bridge.js';
import { order } from '../support/messages.js';

const host = '127.0.0.1';
const ORDER = order({ id: 'C1', placer: 'P77' });

test('@medplum/hl7 sends an order and reads its reply', async () => {
  const { mllpPort, search } = await testBridge();
  const client = new Hl7Client({ host, port: mllpPort });
  onTestFinished(() => client.close());
  const reply = await client.sendAndWait(Hl7Message.parse(ORDER));
  const read = (id: string, n: number) => reply.getSegment(id)?.getField(n).getComponent(1);
  expect([read('MSH', 9), read('MSA', 1), read('MSA', 2), read('ORC', 2)]).toEqual([
    'ORR',
    'AA',
    'C1',
    'P77',
  ]);
  expect(await search('Order?identifier=P77')).toHaveLength(1);
});

test('node-hl7-client sends an order and reads its reply', async () => {
  const { mllpPort, search } = await testBridge();
  const reply = await new Promise<Message>((resolve, reject) => {
    const connection = new Client({ host }).createConnection({ port: mllpPort }, async (response) =>
      resolve(response.getMessage()),
    );
    onTestFinished(() => connection.close());
    connection.on('connect', () =>
      connection.sendMessage(new Message({ text: ORDER })).catch(reject),
    );
  });
  const read = (path: string) => reply.get(path).toString();
  expect(['MSH.9.1', 'MSA.1', 'MSA.2', 'ORC.2.1'].map(read)).toEqual(['ORR', 'AA', 'C1', 'P77']);
  expect(await search('Order?identifier=P77')).toHaveLength(1);
});

test('mllp-node sends an order and reads its reply', async () => {
  const { mllpPort, search } = await testBridge();
  // Its client is part of a server that takes a fixed port and can never be closed.
  const listen = vi.spyOn(Server.prototype, 'listen').mockReturnThis();
  const sender = new mllp.MLLPServer(host, 0, () => undefined);
  listen.mockRestore();
  expect(await promisify(sender.send)(host, mllpPort, ORDER)).toBe('MSA|AA|C1');
  expect(await search('Order?identifier=P77')).toHaveLength(1);
});
