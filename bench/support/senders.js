/** The load. It is kept light, since it shares the machine with what it measures. */
import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { order, tenResults } from './messages.js';

/** A connection whose `send` resolves with the reply, and rejects unless that is AA. */
export async function openSender(port) {
  const socket = connect({ port, host: '127.0.0.1', noDelay: true }).setEncoding('latin1');
  await once(socket, 'connect');
  let [reply, waiting] = ['', undefined];
  socket.on('data', (text) => {
    reply += text;
    if (!reply.endsWith('\x1c\r')) return;
    if (reply.includes('\rMSA|AA|')) waiting.resolve(reply);
    else waiting.reject(new Error(`not accepted: ${reply.replaceAll('\r', '\n')}`));
    reply = '';
  });
  socket.on('error', (error) => waiting?.reject(error));
  socket.on('close', () => waiting?.reject(new Error('the server closed the connection')));
  const send = (message) =>
    new Promise((resolve, reject) => {
      if (socket.destroyed) return reject(new Error('the server closed the connection'));
      waiting = { resolve, reject };
      socket.write(`\x0b${message}\x1c\r`, 'latin1');
    });
  return { send, close: () => socket.end() };
}

/** Each sender sends an order and then its report, and waits for every reply. */
export class Senders {
  /** How many orders have been sent, each with its report. */
  orders = 0;

  constructor(port, count = 16) {
    this.port = port;
    this.count = count;
  }

  /** As fast as replies come. Gives messages a second. */
  flatOutFor(seconds) {
    const end = performance.now() + seconds * 1000;
    return this.#flatOut(() => performance.now() < end);
  }

  fillTo(messages) {
    return this.#flatOut(() => this.orders * 2 < messages);
  }

  /**
   * At a steady rate until `done` settles. Gives the wait for each reply in ms, counted from when
   * its message was due, so that a stall counts against all that it holds up.
   */
  async paced(rate, done) {
    let going = true;
    const waits = [];
    const started = performance.now();
    const sending = this.#each(
      () => going,
      (sender, index) => {
        let turn = index;
        return async (message) => {
          const due = started + (turn * 1000) / rate;
          turn += this.count;
          const early = due - performance.now();
          if (early > 0) await sleep(early);
          const from = early > 0 ? performance.now() : due;
          await sender.send(message);
          waits.push(performance.now() - from);
        };
      },
    );
    await Promise.all([sending, done.finally(() => (going = false))]);
    return waits;
  }

  async #flatOut(goOn) {
    const [started, before] = [performance.now(), this.orders];
    await this.#each(goOn, (sender) => sender.send);
    return ((this.orders - before) * 2 * 1000) / (performance.now() - started);
  }

  #each(goOn, sendFor) {
    const run = async (_, index) => {
      const sender = await openSender(this.port);
      const send = sendFor(sender, index);
      try {
        while (goOn()) {
          const n = this.orders++;
          await send(order(n));
          await send(tenResults(n));
        }
      } finally {
        sender.close();
      }
    };
    return Promise.all(Array.from({ length: this.count }, run));
  }
}
