import { generateKeyPairSync } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { BridgeError } from '../../src/common/problem.js';
import { resolveSettings } from '../../src/app/resolve.js';
import { readSettings, settingsOf } from '../../src/app/settings.js';
import { configFile, temporaryFolder } from '../support/bridge.js';
import { writeCertificates } from '../support/certificates.js';

afterEach(() => void vi.unstubAllEnvs());

/** The lines of the error that a config file gives, less its folder. */
function faultsOf(yaml: string, folder = temporaryFolder(), flags = {}) {
  try {
    resolveSettings(readSettings(configFile(yaml, folder), flags));
    return [];
  } catch (error) {
    if (!(error instanceof BridgeError)) throw error;
    return error.message.replaceAll(`${folder}/`, '').split('\n');
  }
}

const planOf = (yaml: string, flags = {}) => resolveSettings(readSettings(configFile(yaml), flags));

describe('sources', () => {
  test('with nothing said, a bridge listens on loopback and keeps its data here', () => {
    expect(resolveSettings(readSettings(undefined))).toMatchObject({
      listeners: [{ name: 'mllp', host: '127.0.0.1', port: 2575 }],
      http: { host: '127.0.0.1', port: 8080 },
      store: { data: resolve('orderbridge-data') },
      destinations: [],
      warnings: [],
    });
  });

  test('a flag overrides the file, and one that is absent does not', () => {
    const file = configFile('fhir: r4\nhttpPort: 81\ntimezone: Europe/Oslo\nmappings: site');
    const flags = { httpPort: '82', fhir: undefined, mappings: [], format: 'xml' };
    expect(readSettings(file, flags)).toMatchObject({
      fhir: 'r4',
      httpPort: 82,
      timezone: 'Europe/Oslo',
      mappings: [join(dirname(file), 'site')],
    });
  });

  test('a path starts from the file that has it, and a flag’s from the working folder', () => {
    const file = configFile('data: store\ndrop:\n  - in\n  - { folder: more, done: ../old }');
    const at = (path: string) => join(dirname(file), path);
    expect(readSettings(file, { mappings: 'site' })).toMatchObject({
      data: at('store'),
      drop: [{ folder: at('in') }, { folder: at('more'), done: at('../old') }],
      mappings: [resolve('site')],
    });
  });

  test('a program’s limits and HTTP options join those of the file', () => {
    const config = configFile('limits: { messageBytes: 2 MiB }\nhttp: { host: localhost }');
    expect(settingsOf({ config, limits: { segments: 9 }, http: { token: 't' } })).toMatchObject({
      limits: { messageBytes: 2_097_152, segments: 9, depth: 100 },
      http: { host: 'localhost', token: 't' },
    });
  });

  test('booleans are spelt as YAML spells them, and a size may have a no-break space', () => {
    const yaml =
      'senders: { bothReplies: TRUE, alwaysReply: False }\nlimits: { messageBytes: 1\u00a0KiB }';
    expect(readSettings(configFile(yaml))).toMatchObject({
      senders: [{ bothReplies: true, alwaysReply: false }],
      limits: { messageBytes: 1024 },
    });
  });

  test('a facility keeps its leading zero, and an empty file is no fault', () => {
    const { senders } = readSettings(
      configFile('senders:\n- { facility: 0123, alwaysReply: true }'),
    );
    expect(senders).toEqual([{ facility: '0123', alwaysReply: true }]);
    expect(faultsOf('# nothing yet\n')).toEqual([]);
  });

  test('--data takes the place of the file’s database', () => {
    const { store } = planOf('database: postgres://db/orders', { data: 'here' });
    expect(store).toEqual({ data: resolve('here') });
  });

  test.each(['settings', 'security'])('the examples in docs/%s.md are valid', (page) => {
    const text = readFileSync(new URL(`../../docs/${page}.md`, import.meta.url), 'utf8');
    const examples = [...text.matchAll(/```yaml\n(.*?)```/gs)];
    expect(examples).not.toEqual([]);
    for (const [, yaml] of examples) expect(() => readSettings(configFile(yaml))).not.toThrow();
  });

  test('a wrong flag is named as a flag', () => {
    expect(() => readSettings(undefined, { mllpPort: 'x' })).toThrow(
      '--mllp-port: "x" is not a port',
    );
  });
});

describe('a fault names its line and the likely fix', () => {
  test.each([
    ['fhir: r4\nmllp-port: 1', ':2, mllp-port: unknown setting; did you mean "mllpPort"?'],
    ['http:\n  tokn: x', ':2, http.tokn: unknown setting; did you mean "token"?'],
    ['fhir: dstu3', ':1, fhir: "dstu3" is not one of dstu1, 0.4.0, dstu2, r4'],
    ['httpPort: 70000', ':1, httpPort: "70000" is not a port'],
    ['timezone:', ':1, timezone: needs a value'],
    [
      'senders:\n- side: placer\n- timezone: Mars/Base',
      ':3, senders[2].timezone: "Mars/Base" is not a time zone',
    ],
    ['charset: klingon', ':1, charset: "klingon" is not a known character set'],
    ['listeners:\n- name: a', ':2, listeners[1].port: needs a value'],
    [
      'listeners:\n- name: a\n  port: 1\n  allow:\n  - 10.0.0.0/8\n  - lab',
      ':6, listeners[1].allow[2]: "lab" is not an IP',
    ],
    ['listeners:\n- { name: a, port: 1, allow: [] }', ':2, listeners[1].allow: an empty list'],
    [
      'listeners:\n- { name: a, port: 1 }\n- { name: a, port: 2 }',
      ':3, listeners[2].name: the name "a" is taken',
    ],
    [
      'listeners:\n- { name: a, port: 1 }\n- { name: b, port: 1 }',
      ':3, listeners[2].port: port 1 is also that of listener a',
    ],
    [
      'senders:\n- listener: mlp',
      ':2, senders[1].listener: no listener is named "mlp"; did you mean "mllp"?',
    ],
    ['drop:\n- folder: in\n  dne: x', ':3, drop[1].dne: unknown setting; did you mean "done"?'],
    ['placer: ward', ':1, placer: "ward" is not HOST:PORT'],
    [
      'filler: lab:1\nroutes:\n- destination: filer',
      ':3, routes[1].destination: no destination is named "filer"; did you mean "filler"?',
    ],
    ['destinations:\n- name: a', ':2, destinations[1]: give either url'],
    [
      'destinations:\n- name: a\n  url: https://a\n  auth: { type: magic }',
      ':4, destinations[1].auth.type: expected a type',
    ],
    [
      'destinations:\n- { name: a, address: a:1, version: 2.2 }',
      ':2, destinations[1].version: "2.2" is not one of 2.3,',
    ],
    [
      'destinations:\n- { name: a, url: "https://a", charset: UTF-8 }',
      ':2, destinations[1].charset: this is for v2',
    ],
    ['data: a\ndatabase: postgres://b', ':2, database: a bridge has one store'],
    ['\nmappings: gone', ':2, mappings[1]: gone does not exist'],
    ['limits:\n  messageBytes: lots', ':2, limits.messageBytes: "lots" is not a size'],
    ['data: store\ndrop: store', ':2, drop[1]: store holds the store, whose files would be moved'],
    ['drop:\n- folder: in\n  done: in', ':3, drop[1].done: in is a drop folder'],
    ['drop:\n- in\n- in/replies', ':2, drop[1].replies: in/replies is a drop folder'],
    ['drop:\n- in\n- in', ':3, drop[2]: in is named twice'],
    ['host: 0.0.0.0', ':1, host: HTTP beyond loopback needs a token'],
    ['fhir: r4\nfhir: dstu2', ':2: not valid YAML'],
    ['- fhir', ':1: expected settings'],
  ])('%j', (yaml, expected) => {
    expect(faultsOf(yaml)).toEqual([expect.stringContaining(`bridge.yaml${expected}`)]);
  });

  test('all faults are reported at once, in the order of the file', () => {
    const lines = faultsOf('httpPort: a\nbogus: 1\nfhir: b').map((fault) => fault.split(',')[0]);
    expect(lines).toEqual(['bridge.yaml:1', 'bridge.yaml:2', 'bridge.yaml:3']);
  });

  test('any value under any key gives settings or our own error', () => {
    const folder = temporaryFolder();
    const key = fc.constantFrom(
      ...'drop listeners http senders destinations routes limits retention database'.split(' '),
      ...'name port tls auth type token env url address folder __proto__'.split(' '),
    );
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        fc.oneof(fc.string(), fc.nat(), fc.constant(null)),
        fc.array(tie('value'), { maxLength: 2 }),
        fc.dictionary(key, tie('value'), { maxKeys: 3 }),
      ),
    }));
    const settings = fc.dictionary(key, value, { maxKeys: 2 });
    fc.assert(
      fc.property(settings, (values) => {
        for (const fault of faultsOf(JSON.stringify(values), folder)) {
          expect(fault).toMatch(/^bridge\.yaml:1, /);
        }
      }),
    );
  });
});

test.each([
  ['', /holds no settings/],
  ['# fhir: r4', /holds no settings/],
  ['senders:\n  - facility: NORTH\u00a0WING', /no-break space/],
  ['senders:\n  - facility: “NORTH”', /curly quotes/],
])('the config file %j is read, with a warning', (yaml, reason) => {
  expect(planOf(yaml).warnings).toMatchObject([{ reason: expect.stringMatching(reason) }]);
});

test.each([
  ['mappings', 'site.yaml.txt'],
  ['modules', 'rule.json.TXT'],
])('among the %s, %s draws a warning that it is not read', (key, name) => {
  const folder = temporaryFolder();
  writeFileSync(join(folder, name), 'text');
  writeFileSync(join(folder, 'notes.txt'), 'text');
  const { warnings } = resolveSettings(readSettings(configFile(`${key}: .`, folder)));
  expect(warnings).toMatchObject([{ reason: expect.stringContaining(`${name} is not read`) }]);
});

test('each key of a key set that can verify no JWT draws a warning', () => {
  const pair = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const [good, secret] = [pair.publicKey, pair.privateKey].map((key) =>
    key.export({ format: 'jwk' }),
  );
  const folder = temporaryFolder();
  writeFileSync(
    join(folder, 'keys.json'),
    JSON.stringify({ keys: [good, { ...good, kty: 'ec' }, secret] }),
  );
  const issuer = "{ url: 'https://login.invalid', audience: orders, jwks: { file: keys.json } }";
  const { warnings } = resolveSettings(
    readSettings(configFile(`http: { issuer: ${issuer} }`, folder)),
  );
  expect(warnings.map(({ reason }) => reason.slice(0, 5))).toEqual(['key 2', 'key 3']);
});

describe('secrets', () => {
  /** The plan of a bridge that reads a token and a password, each from a file with these bytes. */
  function planWithSecrets(token, password) {
    const folder = temporaryFolder();
    writeFileSync(join(folder, 'token'), token);
    writeFileSync(join(folder, 'password'), password);
    const auth = '{ type: basic, username: me, password: { file: password } }';
    const yaml = `http: { token: { file: token } }\ndestinations: { name: ehr, url: 'https://ehr.invalid', auth: ${auth} }`;
    return resolveSettings(readSettings(configFile(yaml, folder)));
  }

  test.each([
    ['with a byte-order mark', (text) => `\ufeff${text}\r\n`],
    ['as UTF-16', (text) => Buffer.from(`\ufeff${text}\r\n`, 'utf16le')],
    ['with blank lines at the end', (text) => `${text}\n\n \n`],
    ['with CR for a line end', (text) => `${text}\r`],
  ])('are read alike from a file that is saved %s', (_, save) => {
    expect(planWithSecrets(save('a-token-from-a-file'), save('blåbær'))).toMatchObject({
      http: { token: 'a-token-from-a-file' },
      destinations: [{ auth: { password: 'blåbær' } }],
      warnings: [],
    });
  });

  test('a space is dropped from the end of a token, and kept in a password with a warning', () => {
    expect(planWithSecrets('a-token-from-a-file \r\n', 'blåbær \r\n')).toMatchObject({
      http: { token: 'a-token-from-a-file' },
      destinations: [{ auth: { password: 'blåbær ' } }],
      warnings: [{ reason: expect.stringContaining('white space') }],
    });
  });

  test('a password in a code page draws a warning', () => {
    const { warnings } = planWithSecrets('a-token-from-a-file', Buffer.from('blåbær', 'latin1'));
    expect(warnings).toMatchObject([{ reason: expect.stringContaining('not UTF-8') }]);
  });

  test('a token of spaces alone is refused', () => {
    vi.stubEnv('ORDERBRIDGE_TOKEN', '  ');
    expect(faultsOf('fhir: r4')).toEqual([expect.stringContaining('a token is printable ASCII')]);
  });

  test('come from the environment or a file, without its last line break', () => {
    const folder = temporaryFolder();
    writeFileSync(join(folder, 'token'), 'a-token-from-a-file\n');
    vi.stubEnv('TEST_DATABASE', 'postgres://me:secret@db/orders');
    const file = configFile(
      'database: { env: TEST_DATABASE }\nhttp: { token: { file: token } }',
      folder,
    );
    expect(resolveSettings(readSettings(file))).toMatchObject({
      http: { token: 'a-token-from-a-file' },
      store: { database: 'postgres://me:secret@db/orders' },
    });
  });

  test.each([
    'http: { token: hunter2 }',
    'database: postgres://me:hunter2@db/orders',
    'fhirTarget: https://me:hunter2@server/fhir',
  ])('are refused in the file, and not repeated: %s', (yaml) => {
    expect(faultsOf(yaml)).toEqual([expect.not.stringContaining('hunter2')]);
  });

  test('are needed only to start a bridge', () => {
    const yaml = 'timezone: UTC\nhttp:\n  token: { env: TEST_UNSET }';
    expect(readSettings(configFile(yaml)).timezone).toBe('UTC');
    expect(faultsOf(yaml)).toEqual([
      'bridge.yaml:3, http.token: the environment variable "TEST_UNSET" is not set',
    ]);
  });

  test('ORDERBRIDGE_TOKEN lets HTTP beyond loopback, with a warning if there is no TLS', () => {
    vi.stubEnv('ORDERBRIDGE_TOKEN', '0123456789abcdef');
    expect(planOf('host: 0.0.0.0')).toMatchObject({
      http: { host: '0.0.0.0', token: '0123456789abcdef' },
      warnings: [{ reason: expect.stringContaining('unencrypted') }],
    });
  });
});

describe('certificates', () => {
  test('each in a bundle is read, and one that is damaged draws a warning', () => {
    const folder = temporaryFolder();
    writeCertificates(folder);
    const pem = readFileSync(join(folder, 'server.pem'), 'utf8');
    writeFileSync(join(folder, 'all.pem'), `${pem}\ufeff${pem}${pem.replace(/\n.*\n/, '\n')}`);
    const yaml = 'http: { tls: { cert: server.pem, key: server.key, ca: all.pem } }';
    const { http, warnings } = resolveSettings(readSettings(configFile(yaml, folder)));
    expect(http.tls.ca).toContain(pem + pem);
    expect(warnings.filter(({ reason }) => reason.includes('damaged'))).toMatchObject([
      { reason: expect.stringMatching(/^certificate 3 in/) },
    ]);
  });

  test('are read from UTF-16, as PowerShell saves them', () => {
    const folder = temporaryFolder();
    writeCertificates(folder);
    for (const file of ['server.pem', 'server.key'].map((name) => join(folder, name))) {
      writeFileSync(file, `\ufeff${readFileSync(file, 'utf8')}`, 'utf16le');
    }
    expect(faultsOf('http: { tls: { cert: server.pem, key: server.key } }', folder)).toEqual([]);
  });

  test.each([
    ['{ cert: gone.pem, key: server.key }', 'cert: gone.pem does not exist'],
    ['{ cert: server.key, key: server.key }', 'cert: server.key is not a certificate in PEM form'],
    ['{ cert: server.pem, key: client.key }', 'key: the key is not that of the certificate'],
    ['{ cert: server.pem, key: ca.pem }', 'key: this is not a usable private key'],
    [
      '{ cert: server.pem, key: server.key, ca: client.key }',
      'ca: client.key is not a certificate',
    ],
  ])('%s is refused', (tls, expected) => {
    const folder = temporaryFolder();
    writeCertificates(folder);
    expect(faultsOf(`http:\n  tls: ${tls}`, folder)).toEqual([
      expect.stringContaining(`bridge.yaml:2, http.tls.${expected}`),
    ]);
  });

  test('one that ends soon draws a warning', () => {
    const { server } = writeCertificates(temporaryFolder());
    const { warnings } = resolveSettings(settingsOf({ http: { tls: server } }));
    expect(warnings).toMatchObject([
      { reason: expect.stringMatching(/^the certificate expires on/) },
    ]);
  });
});

describe('shorthands', () => {
  test('listeners replace the default one, and --mllp-port brings it back', () => {
    const yaml = 'listeners: [{ name: lab, port: 1 }]';
    expect(planOf(yaml).listeners).toMatchObject([{ name: 'lab' }]);
    expect(planOf(yaml, { mllpPort: '2' }).listeners).toMatchObject([
      { port: 1 },
      { name: 'mllp', port: 2 },
    ]);
  });

  test('--placer adds a destination and a route; --fhir-target keeps the file’s credentials', () => {
    vi.stubEnv('TEST_TOKEN', 'abc');
    const yaml =
      'destinations: [{ name: fhir, url: "https://old", auth: { type: bearer, token: { env: TEST_TOKEN } } }]';
    expect(planOf(yaml, { placer: '[::1]:2576', fhirTarget: 'https://new' })).toMatchObject({
      destinations: [
        { kind: 'fhir', url: 'https://new', auth: { token: 'abc' } },
        { kind: 'mllp', name: 'placer', host: '::1', port: 2576 },
      ],
      routes: [{ side: 'placer', destination: 'placer' }],
    });
  });
});
