import { BridgeError, describeProblem, quote, type Problem } from '../../common/problem.js';
import { suggest } from '../../common/suggest.js';
import type { Value } from '../../fhir/resource.js';
import { listOf } from '../../fhir/values.js';

/** What is wrong with some modules. A fault keeps its module from loading; a warning does not. */
export class Findings {
  readonly faults: Problem[] = [];
  readonly warnings: Problem[] = [];

  in(file: string): FileFindings {
    return new FileFindings(this, file);
  }

  /** @throws ModulesError if there is any fault. */
  raise(): void {
    if (this.faults.length > 0) throw new ModulesError(this.faults);
  }
}

/** Adds the faults and warnings of one file, each at an element's path. */
export class FileFindings {
  constructor(
    private readonly findings: Findings,
    private readonly file: string,
  ) {}

  fault(element: string, reason: string): void {
    this.findings.faults.push({ code: 102, reason, location: { file: this.file, element } });
  }

  warn(element: string, reason: string): void {
    this.findings.warnings.push({ code: 102, reason, location: { file: this.file, element } });
  }

  /** Checks a code against a required binding. The schema of 1.4.0 checks none of them. */
  checkCode(element: string, value: Value | undefined, codes: readonly string[]): void {
    for (const code of listOf(value)) {
      if (typeof code !== 'string' || codes.includes(code)) continue;
      this.fault(element, noneOf(code, codes));
    }
  }

  /** An extensible binding: another code is valid, and `consequence` says what the bridge does with it. */
  checkExtensibleCode(
    element: string,
    value: Value | undefined,
    codes: readonly string[],
    consequence: string,
  ): void {
    if (typeof value !== 'string' || codes.includes(value)) return;
    this.warn(element, `${noneOf(value, codes)}; ${consequence}`);
  }
}

/** Several problems at once. Its message has one on each line. */
export class ModulesError extends BridgeError {
  constructor(readonly problems: readonly Problem[]) {
    super(102, problems.map((problem) => describeProblem(problem)).join('\n'));
  }
}

function noneOf(code: string, codes: readonly string[]): string {
  return `${quote(code)} is none of ${codes.join(', ')}${suggest(code, codes)}`;
}
