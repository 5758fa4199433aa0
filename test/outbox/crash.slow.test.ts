import { expect, it } from 'vitest';
import { eventually, spawnBridge } from '../support/bridge.js';
import { field, minute, order, response, result } from '../support/messages.js';
import { fhirServer, mllpPeer, NEVER } from '../support/peers.js';

async function peers() {
  const [server, placer] = [await fhirServer(), await mllpPeer()];
  const args = ['--fhir-target', server.url, '--placer', `127.0.0.1:${placer.port}`];
  return { server, placer, args };
}

const STORY = [
  order({ id: 'A1', acks: 'AL|AL' }),
  response(),
  result(),
  order({ id: 'A2', acks: 'AL|AL', control: 'CA', at: minute(40) }),
];

it('delivers, in order, what was acknowledged before a SIGKILL and had not left', async () => {
  const { server, placer, args } = await peers();
  await Promise.all([server.stop(), placer.stop()]);
  const first = await spawnBridge({ args });
  for (const message of STORY) await first.send(message);
  await first.stop('SIGKILL');

  await Promise.all([server.start(), placer.start()]);
  await spawnBridge({ args, data: first.data });
  await eventually(() => {
    expect(server.statuses().slice(0, 3)).toEqual(['pending', 'accepted', 'completed']);
    expect(placer.received.map((message) => field(message, 'MSA-2'))).toEqual(['A1', 'A2']);
  });
});

it('repeats, harmlessly, a delivery whose answer was lost to a SIGKILL', async () => {
  const { server, placer, args } = await peers();
  const usual = { interfere: server.interfere, answer: placer.answer };
  server.interfere = (_, serve) => serve().then(() => NEVER);
  placer.answer = () => {};
  const first = await spawnBridge({ args });
  for (const message of STORY) await first.send(message);
  await eventually(() =>
    expect([server.statuses().length, placer.received.length]).toEqual([1, 1]),
  );
  await first.stop('SIGKILL');

  server.interfere = usual.interfere;
  placer.answer = usual.answer;
  await spawnBridge({ args, data: first.data });
  await eventually(() => {
    expect(server.statuses().slice(0, 4)).toEqual(['pending', 'pending', 'accepted', 'completed']);
    expect(placer.received.map((message) => field(message, 'MSA-2'))).toEqual(['A1', 'A1', 'A2']);
  });
  expect(placer.received[1]).toBe(placer.received[0]);
  expect(await server.all('OrderResponse')).toMatchObject([{ orderStatus: 'completed' }]);
});
