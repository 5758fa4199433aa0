import { describeProblem, type ErrorCode, type Problem } from '../common/problem.js';
import { traitsOf } from './releases.js';
import type { Element, Release, Resource } from './resource.js';

type Severity = 'fatal' | 'error' | 'warning' | 'information';

/** The codes of http://hl7.org/fhir/issue-type that we use. */
export type IssueType =
  | 'invalid'
  | 'structure'
  | 'required'
  | 'value'
  | 'invariant'
  | 'security'
  | 'login'
  | 'forbidden'
  | 'processing'
  | 'not-supported'
  | 'duplicate'
  | 'not-found'
  | 'deleted'
  | 'too-long'
  | 'code-invalid'
  | 'too-costly'
  | 'incomplete'
  | 'business-rule'
  | 'conflict'
  | 'transient'
  | 'lock-error'
  | 'no-store'
  | 'exception'
  | 'timeout'
  | 'throttled'
  | 'informational';

const ISSUE_TYPES: Record<ErrorCode, IssueType> = {
  100: 'structure',
  101: 'required',
  102: 'value',
  103: 'code-invalid',
  104: 'too-long',
  200: 'not-supported',
  201: 'not-supported',
  202: 'not-supported',
  203: 'not-supported',
  204: 'not-found',
  205: 'duplicate',
  206: 'lock-error',
  207: 'exception',
};

/** What stands in for an issue type in a release that lacks it. */
const BEFORE_R4: Partial<Record<IssueType, string>> = { deleted: 'not-found' };
const BEFORE_DSTU2: Partial<Record<IssueType, string>> = {
  ...BEFORE_R4,
  'code-invalid': 'code-unknown',
  incomplete: 'processing',
};

/**
 * One issue for each problem; with none, one that says so, since an outcome cannot be empty.
 * An issue is an error whose type follows from the problem's code, unless `options` say otherwise.
 */
export function operationOutcome(
  release: Release,
  problems: readonly Problem[],
  options: { severity?: Severity; type?: IssueType } = {},
): Resource {
  const issue = problems.map((problem) =>
    issueOf(release, {
      severity: options.severity ?? 'error',
      type: options.type ?? ISSUE_TYPES[problem.code],
      text: describeProblem(problem),
      element: problem.location.element,
    }),
  );
  if (issue.length === 0) {
    issue.push(
      issueOf(release, { severity: 'information', type: 'informational', text: 'No issues' }),
    );
  }
  return { resourceType: 'OperationOutcome', issue };
}

interface Issue {
  readonly severity: Severity;
  readonly type: IssueType;
  readonly text: string;
  readonly element?: string;
}

function issueOf(release: Release, { severity, type, text, element }: Issue): Element {
  const { issueForm } = traitsOf(release);
  const place = element ? { [issueForm === 'code' ? 'expression' : 'location']: [element] } : {};
  if (issueForm === 'code') return { severity, code: type, diagnostics: text, ...place };
  if (issueForm === 'older-code') {
    return { severity, code: BEFORE_R4[type] ?? type, diagnostics: text, ...place };
  }
  const coding = { system: 'http://hl7.org/fhir/issue-type', code: BEFORE_DSTU2[type] ?? type };
  return { severity, ...(type !== 'informational' && { type: coding }), details: text, ...place };
}
