import { execFile } from 'node:child_process';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** What xmllint finds wrong with the documents (XML by file name). One run compiles the schema once. */
export async function schemaErrors(documents, schema) {
  const folder = await mkdtemp(join(tmpdir(), 'orderbridge-xml-'));
  try {
    for (const [name, xml] of documents) await writeFile(join(folder, name), xml);
    const files = [...documents.keys()].map((name) => join(folder, name));
    const { error, report } = await new Promise((resolve) => {
      const options = ['--nonet', '--noout', '--huge', '--schema', schema];
      execFile('xmllint', [...options, ...files], { maxBuffer: Infinity }, (error, _, report) =>
        resolve({ error, report }),
      );
    });
    if (error === null) return [];
    const lines = report.split('\n').filter((line) => line.includes(' error '));
    return lines.length === 0
      ? [`xmllint failed (${error.code}): ${report.slice(0, 500)}`]
      : lines.map((line) => line.replace(`${folder}/`, ''));
  } finally {
    await rm(folder, { recursive: true });
  }
}
