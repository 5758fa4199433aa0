import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { eventually, testBridge } from '../support/bridge.js';
import { field, order } from '../support/messages.js';

test('in release 2 an oversized frame gets its receipt, so that it is refused only once', async () => {
  const { mllpPort } = await testBridge({
    listeners: [{ name: 'mllp', port: 0, release: 2 }],
    limits: { messageBytes: 2048 },
  });
  const socket = connect(mllpPort, '127.0.0.1').setEncoding('latin1');
  onTestFinished(() => void socket.destroy());
  let received = '';
  socket.on('data', (text) => (received += text));
  socket.write(`\x0b${order()}NTE|1||${'x'.repeat(5000)}\r\x1c\r`);
  await eventually(() => expect(field(received, 'MSA-1')).toBe('AR'));
  expect(received.slice(0, 4)).toBe('\x0b\x06\x1c\r');
});
