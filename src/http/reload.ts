/** `POST /reload`, which `orderbridge reload` calls where a signal cannot be sent. */
import { BridgeError } from '../common/problem.js';
import { audit, type Routes } from './context.js';
import { HttpError } from './error.js';

/** The route. `reload` gives the warnings of the new settings. */
export function reloadRoutes(reload: () => Promise<readonly string[]>): Routes {
  return (app, context) => {
    app.post('/reload', async (request) => {
      await audit(context, request, 'reload', 'settings');
      try {
        return { warnings: await reload() };
      } catch (error) {
        if (!(error instanceof BridgeError)) throw error;
        throw new HttpError(422, 'invalid', error.message);
      }
    });
  };
}
