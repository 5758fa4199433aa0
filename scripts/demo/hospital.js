// A made-up ward, laboratory and FHIR application, which give the demo's bridge its traffic.
import { setTimeout as sleep } from 'node:timers/promises';
import { formatTime } from '../../dist/v2/time.js';

const MINUTE = 60_000;
const WARD = 'WARDS|NORTHFIELD';
const LAB = 'LIS|CITYLAB';
const PAST_ORDERS = 36;
/** A demo that is forgotten must not fill the disk. */
const MOST_LIVE_ORDERS = 2000;

const PATIENTS = [
  ['480377', 'Specimen^Noor', '19710911', 'F'],
  ['481260', 'Placeholder^Tomas', '19560124', 'M'],
  ['479845', 'Fictional^Ingrid', '19930630', 'F'],
  ['482019', 'Madeup^Kwame', '19881207', 'M'],
  ['480903', 'Invented^Lucía', '20010418', 'F'],
  ['478552', 'Pretend^Henrik', '19490803', 'M'],
  ['481774', 'Notreal^Mei', '19770215', 'F'],
];

/** Code, unit, and the reference range. */
const TESTS = [
  ['2345-7^Glucose^LN', 'mg/dL', 70, 99],
  ['2823-3^Potassium^LN', 'mmol/L', 3.5, 5.1],
  ['718-7^Hemoglobin^LN', 'g/dL', 12, 16],
  ['2951-2^Sodium^LN', 'mmol/L', 135, 145],
  ['2160-0^Creatinine^LN', 'mg/dL', 0.6, 1.2],
  ['2524-7^Lactate^LN', 'mmol/L', 0.5, 2.2],
];

export class Hospital {
  #orders = 0;
  #messages = 0;

  constructor(client, base) {
    this.client = client;
    this.base = base;
  }

  async send(text) {
    return (await this.client.send(Buffer.from(text))).application;
  }

  async responseTo(number) {
    const found = await fetch(`${this.base}/OrderResponse?identifier=${number}`);
    return (await found.json()).entry[0].resource;
  }

  /** The FHIR application changes an order's response. */
  async answer(number, changes) {
    const response = await this.responseTo(number);
    const written = await fetch(`${this.base}/OrderResponse/${response.id}`, {
      method: 'PUT',
      headers: {
        'content-type': 'application/json+fhir',
        'if-match': `W/"${response.meta.versionId}"`,
      },
      body: JSON.stringify({ ...response, date: new Date().toISOString(), ...changes }),
    });
    if (!written.ok) throw new Error(`the bridge refused an answer: ${await written.text()}`);
    return written;
  }

  async order({ at }) {
    const n = this.#orders++;
    const order = {
      n,
      number: String(1004 + n),
      patient: PATIENTS[n % PATIENTS.length],
      test: TESTS[n % TESTS.length],
    };
    const timing = `^^^^^${n % 3 === 1 ? 'S' : 'R'}`;
    await this.#say(WARD, 'ORM^O01^ORM_O01', at, order, [
      `ORC|NW|${order.number}^WARDS|||||${timing}||${formatTime(at)}|||2207^Sample^Ben^^^Dr`,
      `OBR|1|${order.number}^WARDS||${order.test[0]}`,
    ]);
    return order;
  }

  /** Orders in every state, and a message of each kind that needs attention. */
  async playPastDay() {
    const start = Date.now() - 24 * 60 * MINUTE;
    let order;
    for (let n = 0; n < PAST_ORDERS; n++) {
      const at = start + n * 36 * MINUTE;
      order = await this.order({ at });
      await this.#finish(order, at + (20 + ((n * 17) % 70)) * MINUTE);
    }
    const stranger = PATIENTS.find((patient) => patient !== order.patient);
    await this.#report({ ...order, patient: stranger }, Date.now());
    await this.#say(WARD, 'SIU^S12^SIU_S12', Date.now(), order, ['PV1|1|I|4 West^12^B']);
  }

  /** A new order every ten seconds, until the signal. */
  async keepWorking(signal) {
    const rest = (seconds) => sleep(seconds * 1000, true, { signal }).catch(() => false);
    for (let n = 0; await rest(5); n++) {
      if (n >= MOST_LIVE_ORDERS) continue;
      const order = await this.order({ at: Date.now() });
      if (await rest(5)) await this.#finish(order, Date.now());
    }
  }

  async #finish(order, at) {
    const fate = order.n % 11;
    if (fate === 3) return;
    if (fate === 5) await this.#status(LAB, 'UA', order, at, 'The sample was haemolysed');
    else if (fate === 7) await this.#status(WARD, 'CA', order, at, 'No longer needed');
    else if (fate === 9) await this.answer(order.number, { orderStatus: 'accepted' });
    else await this.#report(order, at);
  }

  #status(sender, control, order, at, reason) {
    return this.#say(sender, 'ORM^O01^ORM_O01', at, order, [
      `ORC|${control}|${order.number}^WARDS|||||||${formatTime(at)}|||||||^${reason}`,
      `OBR|1|${order.number}^WARDS||${order.test[0]}`,
    ]);
  }

  #report(order, at) {
    const [code, unit, low, high] = order.test;
    const value = (low + ((high - low) * ((order.n * 7) % 13)) / 10).toFixed(1);
    const flag = Number(value) > high ? 'H' : 'N';
    const numbers = `${order.number}^WARDS|26-${55013 + order.n}^LIS`;
    const collected = formatTime(at - 15 * MINUTE);
    return this.#say(LAB, 'ORU^R01^ORU_R01', at, order, [
      `ORC|RE|${numbers}||CM`,
      `OBR|1|${numbers}|${code}|||${collected}|||||||||||||||${formatTime(at)}||CH|F`,
      `OBX|1|NM|${code}||${value}|${unit}^^UCUM|${low}-${high}|${flag}|||F`,
    ]);
  }

  #say(sender, type, at, { patient: [record, name, born, sex] }, body) {
    const parties = `${sender}|${sender === WARD ? LAB : WARD}`;
    const header = `MSH|^~\\&|${parties}|${formatTime(at)}||${type}|D-${++this.#messages}|P|2.5.1`;
    const pid = `PID|1||${record}^^^NORTHFIELD^MR||${name}||${born}|${sex}`;
    return this.send([header, pid, ...body, ''].join('\r'));
  }
}
