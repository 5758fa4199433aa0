import type { Routes } from './context.js';

export const healthRoutes: Routes = (app, { store }) => {
  // Public, because a load balancer's probe carries no token.
  app.get('/health', { config: { public: true } }, async (_request, reply) => {
    const health = await store.health();
    if (health.ok) return { status: 'ok' };
    return reply.code(503).send({ status: 'failing', reason: health.reason });
  });
};
