/** What the signed-in token may do. The routes check it too: this only hides what would fail. */
export const permissions = { mayAct: false };
