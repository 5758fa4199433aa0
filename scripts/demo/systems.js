// Stand-ins for an EHR and its departments. Each listens for MLLP, sends over MLLP, and knows only
// what it has sent or received.
import { parse } from '../../dist/index.js';
import { MllpClient } from '../../dist/mllp/client.js';
import { listen } from '../../dist/mllp/listener.js';
import { buildReply } from '../../dist/v2/ack.js';
import { formatTime } from '../../dist/v2/time.js';

export const HOST = '127.0.0.1';

/** A v2 system that acknowledges whatever it gets. */
export class System {
  /** The messages that it has received, in order. */
  inbox = [];
  #port = 0;
  #listener;
  #client;
  #sent = 0;

  /** `name` is its MSH-3, and `clock` gives the time of the story. */
  constructor(name, clock = Date.now) {
    this.name = name;
    this.clock = clock;
  }

  get address() {
    return `${HOST}:${this.#port}`;
  }

  /** Starts to listen. After `stop` it takes the same port again. */
  async start() {
    this.#listener = await listen({ host: HOST, port: this.#port }, async ({ bytes }) => {
      const message = parse(bytes);
      this.inbox.push(message);
      const reply = {
        code: 'AA',
        controlId: this.#nextId(),
        now: this.clock(),
        ...this.take(message),
      };
      // It signs with its own name, whatever the message called it.
      const text = buildReply(message, reply).split('|').with(2, this.name).join('|');
      return { replies: [Buffer.from(text)], stored: true };
    });
    this.#port = this.#listener.status().port;
    return this;
  }

  async stop() {
    await Promise.all([this.#client?.close(), this.#listener?.close()]);
    this.#client = this.#listener = undefined;
  }

  /** Acts on a message. Returns what its reply has beyond a plain AA. */
  take() {}

  /** Sends a message to the bridge, which must accept it. */
  async send(type, segments) {
    this.#client ??= new MllpClient({ host: HOST, port: this.bridgePort });
    const header = `MSH|^~\\&|${this.name}|NORTHFIELD|BRIDGE|NORTHFIELD|${this.now}||${type}|${this.#nextId()}|P|2.5.1`;
    const { application } = await this.#client.send(
      Buffer.from([header, ...segments, ''].join('\r')),
    );
    if (application.code !== 'AA') throw new Error(`the bridge answered ${application.message}`);
  }

  get now() {
    return formatTime(this.clock());
  }

  #nextId() {
    return `${this.name}-${++this.#sent}`;
  }
}

const pidOf = ({ number, name, born }) => `PID|1||${number}^^^NORTHFIELD^MR||${name}||${born}`;

/** Registers patients and places orders. `orders` holds what it has heard of each. */
export class Ehr extends System {
  orders = new Map();

  admit(patient) {
    return this.send('ADT^A01^ADT_A01', [`EVN|A01|${this.now}`, pidOf(patient), 'PV1|1|E']);
  }

  merge(retired, survivor) {
    const mrg = `MRG|${retired.number}^^^NORTHFIELD^MR`;
    return this.send('ADT^A40^ADT_A39', [`EVN|A40|${this.now}`, pidOf(survivor), mrg]);
  }

  order(number, patient, test, section) {
    this.orders.set(number, { test: test.split('^')[1], state: 'sent' });
    return this.send('ORM^O01^ORM_O01', [
      pidOf(patient),
      `ORC|NW|${number}^EHR|||||||${this.now}`,
      `OBR|1|${number}^EHR||${test}${'|'.repeat(20)}${section}`,
    ]);
  }

  /** Like many EHRs, it cancels with an ORC alone. */
  cancel(number, patient) {
    return this.send('ORM^O01^ORM_O01', [pidOf(patient), `ORC|CA|${number}^EHR|||||||${this.now}`]);
  }

  take(message) {
    const order = this.orders.get(message.get('ORC-2.1'));
    order.state = { OK: 'accepted', CR: 'cancelled', RE: 'resulted' }[message.get('ORC-1')];
    if (order.state !== 'resulted') return;
    const [code, value, patient] = ['OBX-3.1', 'OBX-5', 'PID-3.1'].map((at) => message.get(at));
    order.result = { code, value, patient };
  }
}

/** A laboratory or an imaging system. It takes only tests in its own coding system. */
export class Department extends System {
  /** By placer number. */
  worklist = new Map();

  constructor(name, clock, codingSystem) {
    super(name, clock);
    this.codingSystem = codingSystem;
  }

  /** Sends the final result of an order, under the patient that it has for it now. */
  report(number, type, value, unit = '', flag = '') {
    const item = this.worklist.get(number);
    item.state = 'reported';
    return this.send('ORU^R01^ORU_R01', [
      item.pid,
      `ORC|RE|${item.numbers}||CM`,
      `OBR|1|${item.numbers}|${item.test}${'|'.repeat(18)}${this.now}|||F`,
      `OBX|1|${type}|${item.test}||${value}|${unit}||${flag}|||F`,
    ]);
  }

  take(message) {
    if (message.get('MSH-9.2') === 'A40') this.#merge(message);
    if (message.get('MSH-9.1') !== 'ORM') return undefined;
    const number = message.get('ORC-2.1');
    if (message.get('ORC-1') === 'CA') return this.#answer('CR', number, 'cancelled');
    if (message.get('OBR-4.3') !== this.codingSystem) return { code: 'AE' };
    const numbers = `${number}^EHR|${this.name}${this.worklist.size + 1}^${this.name}`;
    this.worklist.set(number, { numbers, test: message.get('OBR-4'), ...patientIn(message) });
    return this.#answer('OK', number, 'open');
  }

  #merge(message) {
    for (const item of this.worklist.values()) {
      if (item.patient === message.get('MRG-1.1')) Object.assign(item, patientIn(message));
    }
  }

  #answer(control, number, state) {
    const item = this.worklist.get(number);
    item.state = state;
    const type = { type: 'ORR', event: 'O02', structure: 'ORR_O02' };
    return { type, body: [`ORC|${control}|${item.numbers}`] };
  }
}

function patientIn(message) {
  return { patient: message.get('PID-3.1'), pid: message.all('PID')[0].text };
}
