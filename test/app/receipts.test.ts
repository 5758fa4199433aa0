import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { eventually, testBridge } from '../support/bridge.js';
import { field, order } from '../support/messages.js';

const [ACK, NAK] = ['\x0b\x06\x1c\r', '\x0b\x15\x1c\r'];

test.each([
  ['an oversized frame', NAK, 'AR', `${order()}NTE|1||${'x'.repeat(5000)}\r\x1c\r`, {}],
  ['a frame that never ends', NAK, 'AR', order(), { frameSeconds: 1 }],
  ['a refused message that is stored whole', ACK, 'AR', `${order({ type: 'ZZZ^Z01' })}\x1c\r`, {}],
])(
  'in MLLP release 2, the commit acknowledgement of %s says whether it was stored',
  async (_, receipt, code, sent, limits) => {
    const { mllpPort } = await testBridge({
      listeners: [{ name: 'mllp', port: 0, release: 2 }],
      limits: { messageBytes: 2048, ...limits },
    });
    const socket = connect(mllpPort, '127.0.0.1').setEncoding('latin1');
    onTestFinished(() => void socket.destroy());
    let received = '';
    socket.on('data', (text) => (received += text));
    socket.write(`\x0b${sent}`);
    await eventually(() => expect(field(received, 'MSA-1')).toBe(code));
    expect(received.slice(0, 4)).toBe(receipt);
  },
);
