import { CommandError } from "../command-error.ts";
import { causeOf } from "../file-error.ts";
import { dataDirectoryPath, dataFiles, readPrivateFile } from "../local/data-directory.ts";
import {
  type ConfigFile,
  readConfigFile,
  type SettingName,
  type SettingValues,
} from "./config-file.ts";

export interface SettingFlags extends SettingValues {
  config?: string;
}

export interface Setting {
  value: string;
  /** A flag, a variable or a file. */
  source: string;
}

export interface Settings extends Record<SettingName, Setting | undefined> {
  dataDir: Setting;
  configFile: ConfigFile;
}

/** `apiKey` is `--api-key` and `BELAY_API_KEY`. */
export function spellingsOf(name: SettingName): { flag: string; variable: string } {
  const words = name.split(/(?=[A-Z])/);
  return {
    flag: `--${words.join("-").toLowerCase()}`,
    variable: `BELAY_${words.join("_").toUpperCase()}`,
  };
}

function setting(value: string | undefined, source: string): Setting | undefined {
  return value?.trim() ? { value: value.trim(), source } : undefined;
}

/** The console's link holds a key, and commands print the address. */
function withoutConsoleLink(url: Setting | undefined): Setting | undefined {
  return url && { ...url, value: url.value.replace(/\/console\/?#.*$/, "") };
}

async function localSetting(path: string): Promise<Setting | undefined> {
  try {
    return setting(await readPrivateFile(path), path);
  } catch (error) {
    throw new CommandError(`Cannot read ${path}: ${causeOf(error)}.`);
  }
}

/** Flags, then the environment, then the config file, then the local data directory. */
export async function resolveSettings(flags: SettingFlags): Promise<Settings> {
  const configFile = await readConfigFile(flags.config ?? (process.env.BELAY_CONFIG || undefined));
  const given = (name: SettingName): Setting | undefined => {
    const { flag, variable } = spellingsOf(name);
    return (
      setting(flags[name], flag) ??
      setting(process.env[variable], variable) ??
      setting(configFile.values[name], configFile.path)
    );
  };

  const named = given("dataDir") ?? { value: ".belay", source: "default" };
  const dataDir = { ...named, value: dataDirectoryPath(named.value) };
  const files = dataFiles(dataDir.value);
  const givenUrl = withoutConsoleLink(given("url"));
  // A local key goes only to the address that lies beside it.
  const ownUrl = givenUrl && (await localSetting(files.url).catch(() => undefined));
  const isLocal = !givenUrl || (ownUrl && `${givenUrl.value}/`.startsWith(`${ownUrl.value}/`));
  const local = async (path: string): Promise<Setting | undefined> =>
    isLocal ? localSetting(path) : undefined;
  return {
    url: givenUrl ?? (await local(files.url)),
    apiKey: given("apiKey") ?? (await local(files.localKey)),
    adminKey: given("adminKey") ?? (await local(files.adminKey)),
    organizationId: given("organizationId"),
    dataDir,
    configFile,
  };
}
