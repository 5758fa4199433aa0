/**
 * Modules for `serve`, `check` and `test`. This file is loaded only where the settings name some.
 */
import type { Problem } from '../common/problem.js';
import type { Release } from '../fhir/resource.js';
import type { ModulesApi } from '../http/context.js';
import { modulesApi } from '../http/cds/api.js';
import { ScreeningRules } from '../cds/decision/screening-rules.js';
import type { Screener } from '../cds/decision/screening.js';
import { ModuleService } from '../cds/module-service.js';
import { ModuleSet, type Translated } from '../cds/load.js';
import type { TableMapper } from '../mapping/load.js';
import type { Store } from '../store/store.js';
import type { Log } from './log.js';
import type { Metrics } from './metrics.js';
import type { Settings } from './settings.js';

const RULE_SECONDS = 2;

/** The loaded modules: their rules for the intake, and their routes for the FHIR API. */
export interface Modules {
  readonly screener: Screener;
  readonly api: ModulesApi;
  readonly warnings: readonly Problem[];
  close(): Promise<void>;
}

/**
 * Loads the modules without running them, and returns their warnings.
 * @throws BridgeError that names each fault's file and element.
 */
export async function checkModules(settings: Settings, release: Release): Promise<Problem[]> {
  const [moduleSet] = await load(settings, release);
  return moduleSet.findings.warnings;
}

/**
 * Loads the modules, and starts the threads that run them.
 * @throws BridgeError as `checkModules` does: a bridge never runs without a rule it was given.
 */
export async function startModules(
  settings: Settings,
  store: Store,
  mapper: TableMapper,
  log: Log,
  metrics: Metrics,
): Promise<Modules> {
  const [moduleSet, translated] = await load(settings, store.release);
  const service = new ModuleService(moduleSet, translated, store, mapper.plan);
  const rules = new ScreeningRules(
    moduleSet,
    translated,
    mapper.plan,
    settings.ruleSeconds ?? RULE_SECONDS,
  );
  const onFailure = (module: string): void => {
    log.unscreened(module);
    metrics.unscreened();
  };
  await rules.warm();
  return {
    screener: rules.screenerFor({ store, mapper, onFailure }),
    api: modulesApi(service, mapper),
    warnings: moduleSet.findings.warnings,
    close: async () => void (await Promise.all([rules.close(), service.close()])),
  };
}

/** The rules alone, for `orderbridge test`. @throws BridgeError as `checkModules` does. */
export async function loadRules(
  settings: Settings,
  { release, plan }: TableMapper,
  warn: (warning: Problem) => void,
): Promise<ScreeningRules> {
  const [moduleSet, translated] = await load(settings, release);
  for (const warning of moduleSet.findings.warnings) warn(warning);
  return new ScreeningRules(moduleSet, translated, plan, settings.ruleSeconds ?? RULE_SECONDS);
}

async function load(
  { modules: paths = [], timezone }: Settings,
  release: Release,
): Promise<[ModuleSet, Translated]> {
  const moduleSet = await ModuleSet.read({ paths, release, timezone });
  const translated = await moduleSet.translate();
  moduleSet.findings.raise();
  if (moduleSet.catalogue.modules.length === 0) {
    const reason = `there is no module in ${paths.join(', ')}`;
    moduleSet.findings.warnings.push({ code: 102, reason, location: {} });
  }
  return [moduleSet, translated];
}
