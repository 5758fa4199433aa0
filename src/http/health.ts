import type { Health } from '../store/store.js';
import type { Routes } from './context.js';

export const healthRoutes: Routes = (app, { store }) => {
  // Anyone may ask and a probe writes to the store, so those who ask together share one.
  let probe: Promise<Health> | undefined;

  // Public, because a load balancer's probe carries no token.
  app.get('/health', { config: { public: true } }, async (_request, reply) => {
    const health = await (probe ??= store.health().finally(() => (probe = undefined)));
    if (health.ok) return { status: 'ok' };
    return reply.code(503).send({ status: 'failing', reason: health.reason });
  });
};
