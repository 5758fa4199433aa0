/** The yardstick for MLLP: it acknowledges each message, and neither converts nor stores it. */
import { createServer } from 'node:net';
import { Hl7Connection } from '@medplum/hl7';

const server = createServer({ noDelay: true }, (socket) => {
  const connection = new Hl7Connection(socket);
  connection.addEventListener('message', ({ message }) => connection.send(message.buildAck()));
});
server.listen(0, '127.0.0.1', () => console.log(`MLLP 127.0.0.1:${server.address().port}\nReady`));
process.on('SIGTERM', () => process.exit(0));
