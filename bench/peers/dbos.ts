import { type Dbos, installPeers, requirePeer } from "./index.ts";
import { startPostgres } from "./postgres.ts";

/**
 * Runs `use` with DBOS on a throwaway PostgreSQL, or gives nothing if that is not installed.
 * `register` comes first, since DBOS takes no workflow once it is launched.
 */
export async function withDbos<Workflow, T>(
  register: (dbos: Dbos) => Workflow,
  use: (dbos: Dbos, workflow: Workflow) => Promise<T>,
): Promise<T | undefined> {
  const postgres = await startPostgres();
  if (!postgres) return undefined;
  installPeers();
  const { DBOS } = requirePeer("@dbos-inc/dbos-sdk");
  const workflow = register(DBOS);
  try {
    const systemDatabaseUrl = await postgres.createDatabase();
    // Its admin server would listen on every interface.
    DBOS.setConfig({ name: "bench", systemDatabaseUrl, runAdminServer: false, logLevel: "error" });
    await DBOS.launch();
    return await use(DBOS, workflow);
  } finally {
    await DBOS.shutdown();
    await postgres.stop();
  }
}
