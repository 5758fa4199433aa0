/** The loaded rules that screen orders, with the thread that they run in. */
import type { CompiledTables } from '../../mapping/plan.js';
import { EngineThread } from '../cql/threads.js';
import type { ModuleSet, Translated } from '../load.js';
import type { WithLogic } from '../modules/definition.js';
import { runtimeOf, type Runtime } from '../runtime.js';
import type { Rule } from './definition.js';
import {
  SCREENING_MILLISECONDS,
  type ScreenerOptions,
  type ScreeningRule,
} from './message-screening.js';
import { Screener } from './screening.js';

/** The rules that have a trigger. Which of them are in force is decided for each message. */
export class ScreeningRules {
  private readonly runtime: Runtime;
  private readonly rules: readonly WithLogic<Rule>[];

  /** @param ruleSeconds How long a rule may take over one order. */
  constructor(
    private readonly moduleSet: ModuleSet,
    translated: Translated,
    plan: CompiledTables,
    ruleSeconds: number,
  ) {
    const limits = { run: ruleSeconds * 1000, wait: SCREENING_MILLISECONDS };
    this.runtime = runtimeOf(moduleSet, plan, new EngineThread(translated.program, limits));
    // A draft may lack its logic, and is then passed over.
    this.rules = moduleSet.rules
      .filter(
        ({ triggers, module }) => triggers.length > 0 && module.metadata.status !== 'inactive',
      )
      .map((rule) => translated.bind(rule))
      .filter(({ scope }) => typeof scope !== 'string');
  }

  /** Starts the thread, so that the first order does not wait for it. */
  async warm(): Promise<void> {
    if (this.rules.length > 0) await this.runtime.engine.warm();
  }

  screenerFor(options: Omit<ScreenerOptions, 'runtime' | 'rules'>): Screener {
    return new Screener({ ...options, runtime: this.runtime, rules: (now) => this.rulesAt(now) });
  }

  close(): Promise<void> {
    return this.runtime.engine.close();
  }

  private rulesAt(now: number): ScreeningRule[] {
    const { catalogue } = this.moduleSet;
    return this.rules.flatMap((rule) => {
      const shadow = catalogue.isInShadow(rule.module, now);
      return shadow || catalogue.isInForce(rule.module, now) ? { ...rule, shadow } : [];
    });
  }
}
