// A line for each method, exported under the name that `--method` takes.
export { bbnorm } from "./bbnorm/bbnorm.ts";
export { cover } from "./cover.ts";
export { diginorm } from "./diginorm.ts";
export { neatfreq } from "./neatfreq/neatfreq.ts";
export { orna } from "./orna.ts";
export { rock } from "./rock.ts";
export { thin } from "./thin/thin.ts";
export { trinity } from "./trinity.ts";
export { winnow } from "./winnow.ts";
