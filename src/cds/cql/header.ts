/** What the first lines of a CQL library declare. */
import { isCqlRelease, RELEASE_TRAITS, type CqlRelease } from '../releases.js';
import type { CqlSource } from './protocol.js';

const COMMENTS = /'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|(\/\/.*|\/\*[^]*?\*\/)/g;
const LIBRARY = /^\s*library\s+(?:"([^"]+)"|([\w.]+))(?:\s+version\s+'([^']*)')?/;
const USING = /\busing\s+"?FHIR"?\s+version\s+'([^']*)'/;
const DEFINITIONS = /\bdefine\s+(?:(?:public|private)\s+)?(?:"([^"]+)"|(\w+))\s*:/g;
const INCLUDES = /\binclude\s+(?:"([^"]+)"|([\w.]+))/g;

/** A library's name, version and includes. */
export interface Header {
  readonly name?: string;
  readonly version?: string;
  /** Absent where the library takes the release of the store. */
  readonly fhirVersion?: string;
  readonly includes: readonly string[];
}

/** Reads a library's declarations without translating it. */
export function headerOf(text: string): Header {
  const code = withoutComments(text);
  const [, quoted, plain, version] = LIBRARY.exec(code) ?? [];
  const includes = Array.from(code.matchAll(INCLUDES), (match) => match[1] ?? match[2] ?? '');
  return { name: quoted ?? plain, version, fhirVersion: USING.exec(code)?.[1], includes };
}

/** Whether a library has a definition of that name. `context Patient` defines `Patient`. */
export function defines(text: string, name: string): boolean {
  const code = withoutComments(text);
  if (name === 'Patient' && /\bcontext\s+Patient\b/.test(code)) return true;
  return [...code.matchAll(DEFINITIONS)].some((match) => (match[1] ?? match[2]) === name);
}

function withoutComments(text: string): string {
  return text.replace(COMMENTS, (match, comment) => (comment === undefined ? match : ' '));
}

/** Whether a library is for this release: by its `using`, else by a file name such as `ID.r4.cql`. */
export function suitsRelease({ file, text }: CqlSource, release: CqlRelease): boolean {
  const { fhirVersion } = headerOf(text);
  if (fhirVersion !== undefined) return fhirVersion === RELEASE_TRAITS[release].cqlModel;
  const named = /\.(\w+)\.cql$/i.exec(file)?.[1]?.toLowerCase() ?? '';
  return !isCqlRelease(named) || named === release;
}
