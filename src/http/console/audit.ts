/** The console's route that searches the audit log. */
import type { Handlers } from './handler.js';
import { listingOf } from './parameters.js';

export const auditHandlers = {
  async 'POST audit'({ bridge, parameters, audit }) {
    const page = await bridge.store.audit.list({
      actor: parameters.text('actor'),
      action: parameters.text('action'),
      target: parameters.text('target'),
      ...listingOf(parameters),
    });
    // Reading the audit log is audited too: it holds the names that others searched for.
    await audit('search', parameters.target('audit'));
    return page;
  },
} satisfies Partial<Handlers>;
