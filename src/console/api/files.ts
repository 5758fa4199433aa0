/** The files of the console's page. All are read once, so no URL is ever turned into a path. */
import { readdir, readFile } from 'node:fs/promises';
import { extname, join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The compiled page. The path also holds when this module is run from src/, as tests do. */
const FOLDER = fileURLToPath(new URL('../../../dist/console/ui/', import.meta.url));
const MEDIA_TYPES: Partial<Record<string, string>> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
};

/** The page's security policy. It allows no trusted type, so no string can become markup. */
export const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join('; ');

interface PublicFile {
  readonly mediaType: string;
  readonly content: Buffer;
}

let files: Map<string, PublicFile> | undefined;

/** The file with a name such as `screens/order.js`, if there is one. */
export async function publicFile(name: string): Promise<PublicFile | undefined> {
  files ??= await readFiles();
  return files.get(name);
}

async function readFiles(): Promise<Map<string, PublicFile>> {
  const found = new Map<string, PublicFile>();
  for (const name of await readdir(FOLDER, { recursive: true })) {
    const mediaType = MEDIA_TYPES[extname(name)];
    if (mediaType === undefined) continue;
    found.set(name.replaceAll(sep, '/'), {
      mediaType,
      content: await readFile(join(FOLDER, name)),
    });
  }
  return found;
}
