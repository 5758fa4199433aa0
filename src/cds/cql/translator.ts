/** A thread that turns CQL into ELM and ends, so that the translator's memory goes with it. */
import { createRequire } from 'node:module';
import { parentPort, workerData } from 'node:worker_threads';
import { SystemModelInfoProvider } from '@cqframework/cql/cql';
import * as cql from '@cqframework/cql/cql-to-elm';
import { reasonOf } from '../../common/problem.js';
import { builtInLibraries, dropOverloads, modelInfoOf } from './built-in.js';
import { headerOf } from './header.js';
import type { Elm, Translation, TranslationRequest } from './protocol.js';

interface Ucum {
  validateUnitString(unit: string): { status: string };
}

interface Annotation {
  readonly errorSeverity?: string;
  readonly libraryId?: string;
  readonly startLine?: number;
  readonly message: string;
}

const { release, sources } = workerData as TranslationRequest;
const modelInfo = modelInfoOf(release);
const builtIn = builtInLibraries(release, modelInfo);

function sourceOf(name: string, version: string | null | undefined): string | undefined {
  const own = sources.find(({ text }) => {
    const header = headerOf(text);
    return header.name === name && (!version || header.version === version);
  });
  return own?.text ?? builtIn.get(name);
}

/** The translator only checks units. Converting them is the engine's work. */
function unitService(): unknown {
  const { UcumLhcUtils } = createRequire(import.meta.url)('@lhncbc/ucum-lhc') as {
    UcumLhcUtils: { getInstance(): Ucum };
  };
  const check = (unit: string): string | null =>
    UcumLhcUtils.getInstance().validateUnitString(unit).status === 'valid'
      ? null
      : `'${unit}' is not a UCUM unit`;
  const unused = (): never => {
    throw new Error('the translator does no arithmetic');
  };
  return cql.createUcumService(unused, check, unused, unused);
}

function libraryManager(): cql.LibraryManager {
  const asSource = (text: string | undefined): unknown =>
    text === undefined ? null : cql.stringAsSource(text);
  const models = new cql.ModelManager();
  models.modelInfoLoader.registerModelInfoProvider(new SystemModelInfoProvider());
  models.modelInfoLoader.registerModelInfoProvider(
    cql.createModelInfoProvider((name) => asSource(name === 'FHIR' ? modelInfo : undefined)),
  );
  const options = new cql.CqlCompilerOptions().withOptions([
    cql.CqlCompilerOptions.Options.EnableLocators,
  ]);
  const manager = new cql.LibraryManager(models, options, undefined, unitService());
  manager.librarySourceLoader.registerProvider(
    cql.createLibrarySourceProvider((name, _system, version) => asSource(sourceOf(name, version))),
  );
  return manager;
}

function translate(text: string, manager: cql.LibraryManager): Translation['sources'][number] {
  try {
    const json = cql.CqlTranslator.fromText(text, manager).toJson();
    const elm = JSON.parse(json) as Elm & { library: { annotation?: Annotation[] } };
    const faults = (elm.library.annotation ?? [])
      .filter(({ errorSeverity }) => errorSeverity === 'error')
      .map(({ libraryId, startLine, message }) =>
        libraryId === undefined || libraryId === (elm.library.identifier.id ?? libraryId)
          ? { line: startLine, reason: message }
          : { reason: `in the library ${libraryId}: ${message}` },
      );
    return faults.length > 0 ? { faults } : { elm, faults };
  } catch (error) {
    // On a library whose name is a keyword, the translator breaks down and says nothing.
    const guess = "it cannot be translated; if the library's name is a keyword, put it in quotes";
    return { faults: [{ reason: reasonOf(error) || guess }] };
  }
}

function translateAll(): Translation {
  const manager = libraryManager();
  const shipped = [...builtIn].map(([name, text]) => {
    const { elm, faults } = translate(text, manager);
    if (elm === undefined) throw new Error(`${name}.cql:${faults[0]?.line}: ${faults[0]?.reason}`);
    if (name === 'FHIRHelpers') dropOverloads(elm);
    return elm;
  });
  return { sources: sources.map(({ text }) => translate(text, manager)), builtIn: shipped };
}

parentPort?.postMessage(translateAll());
