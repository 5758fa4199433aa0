import { consoleApiRoutes } from './api.js';

/** The console's routes that retry or dismiss something. */
export const consoleActionRoutes = consoleApiRoutes(true);
