/** The kinds of value that settings have. Each may come as text, from a flag or from YAML. */
import { resolve } from 'node:path';
import { z } from 'zod';
import { quote } from '../common/problem.js';
import { suggest } from '../common/suggest.js';

type ErrorParams = { error: (issue: { input?: unknown }) => string };

/**
 * Gives the error for a wrong value. It quotes the value, so it is not for anything that may hold a
 * secret.
 */
function expected(what: string): ErrorParams {
  return {
    error({ input }) {
      if (input === undefined || input === null || input === '') return `needs a value: ${what}`;
      const shown = typeof input === 'number' ? String(input) : input;
      return typeof shown === 'string' ? `${quote(shown)} is not ${what}` : `expected ${what}`;
    },
  };
}

/** Text that passes a test. `what` completes the error "… is not". */
export function textThat(holds: (text: string) => boolean, what: string): z.ZodType<string> {
  const valid = (value: unknown): boolean =>
    typeof value === 'string' && value !== '' && holds(value);
  return z.custom<string>(valid, expected(what));
}

/** A test that passes for the texts that `use` takes without throwing. */
export function acceptedBy(use: (text: string) => unknown): (text: string) => boolean {
  return (text) => {
    try {
      use(text);
      return true;
    } catch {
      return false;
    }
  };
}

export const text = textThat(() => true, 'text');

/** One of a few values. The error for a wrong one suggests the nearest. */
export function oneOf<const T extends string | number>(choices: readonly T[]): z.ZodType<T> {
  const names = choices.map(String);
  const wrongValue = expected(`one of ${names.join(', ')}`);
  return z.preprocess(
    (value) => choices.find((choice) => String(choice) === value) ?? value,
    z.literal(choices, {
      error: ({ input }) =>
        wrongValue.error({ input }) +
        (typeof input === 'string' && input.length > 2 ? suggest(input, names) : ''),
    }),
  );
}

/** The spellings of a Boolean in YAML 1.2. */
const BOOLEAN = /^(?:true|True|TRUE|false|False|FALSE)$/;

export const flag = z.preprocess(
  (value) => (typeof value === 'string' && BOOLEAN.test(value) ? /^t/i.test(value) : value),
  z.boolean(expected('true or false')),
);

function numberThat(holds: (value: number) => boolean, what: string): z.ZodType<number> {
  return z.preprocess(
    (value) => (typeof value === 'string' && /^\d+(\.\d+)?$/.test(value) ? Number(value) : value),
    z.custom<number>((value) => typeof value === 'number' && holds(value), expected(what)),
  );
}

export const port = numberThat(
  (n) => Number.isInteger(n) && n >= 0 && n <= 65535,
  'a port from 0 to 65535',
);
export const count = numberThat((n) => Number.isSafeInteger(n) && n > 0, 'a whole number above 0');

/** A time in seconds. Node's timers overflow past 24 days. */
export const seconds = numberThat((n) => n > 0 && n <= 86_400, 'a number of seconds up to 86400');

const UNITS = { KiB: 2 ** 10, MiB: 2 ** 20 };

/**
 * A size in bytes. A message is read into one string, and V8's strings end just short of 512 MiB.
 */
export const size = z.preprocess(
  (value) => {
    const match = typeof value === 'string' ? /^(\d+)\s?(KiB|MiB)$/.exec(value) : null;
    return match ? Number(match[1]) * UNITS[match[2] as keyof typeof UNITS] : value;
  },
  numberThat(
    (n) => Number.isInteger(n) && n > 0 && n <= 500 * UNITS.MiB,
    'a size up to 500 MiB, such as 65536, 64 KiB or 32 MiB',
  ),
);

/** An http or https URL. A password in one would end up in logs, so it is refused. */
export const httpUrl = text.refine(
  (value) => {
    const url = URL.canParse(value) ? new URL(value) : undefined;
    return (
      url !== undefined && /^https?:$/.test(url.protocol) && url.username + url.password === ''
    );
  },
  { error: 'expected an http:// or https:// URL with no user name or password in it' },
);

/** A path, which is made absolute from `folder`. */
export function pathFrom(folder: string): z.ZodType<string> {
  return textThat((value) => !value.includes('\0'), 'a path').transform((path) =>
    resolve(folder, path),
  );
}

/** A map of settings, in which a key that is not known is an error. */
export function section<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape> {
  const known = Object.keys(shape);
  const unknown = z.custom((value) => value === undefined, {
    error: ({ path }) =>
      `unknown setting${suggest(String(path?.at(-1)), known) || `; known here are ${known.join(', ')}`}`,
  });
  const object = z.object(shape, { error: `expected settings under it: ${known.join(', ')}` });
  return object.catchall(unknown);
}

/** A section in which every setting may be left out. */
export function optionals<Shape extends Record<string, z.ZodType>>(
  shape: Shape,
): z.ZodType<{ [Key in keyof Shape]?: z.output<Shape[Key]> }> {
  return section(shape).partial() as z.ZodType<{ [Key in keyof Shape]?: z.output<Shape[Key]> }>;
}

/** A setting with a short form and a long one. A union would not say which of them is at fault. */
export function textOr<Short, Long>(
  short: z.ZodType<Short>,
  long: z.ZodType<Long>,
): z.ZodType<Short | Long> {
  return z.unknown().transform((value, context) => {
    const result = (typeof value === 'object' && value !== null ? long : short).safeParse(value);
    for (const { message, path } of result.error?.issues ?? []) {
      context.addIssue({ code: 'custom', message, path });
    }
    return result.success ? result.data : z.NEVER;
  });
}

/** One item may stand for a list of one. A key with nothing under it is an empty list. */
export function listOf<Item>(item: z.ZodType<Item>): z.ZodType<Item[]> {
  return z.preprocess((value): unknown => {
    if (value === '' || value === null) return [];
    return Array.isArray(value) ? value : [value];
  }, z.array(item));
}
