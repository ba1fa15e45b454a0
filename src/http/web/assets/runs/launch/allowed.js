// The rules that the launch form lets pass.

import { AllowTicks } from "../../common/allow.js";
import { one } from "../../common/dom.js";

export const allowed = new AllowTicks(one("#allow", HTMLElement));
