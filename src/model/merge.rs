//! JSON merge patch that keeps key order.

use serde_json::Value;

/// Objects merge, arrays and scalars replace, and `null` removes. New keys go last.
pub fn merge(target: &mut Value, patch: &Value) {
    // `json_patch::merge` fills a removed key's place with the last key, so removals go first.
    remove_nulls(target, patch);
    json_patch::merge(target, patch);
}

fn remove_nulls(target: &mut Value, patch: &Value) {
    let (Some(members), Some(changes)) = (target.as_object_mut(), patch.as_object()) else { return };
    for (key, change) in changes {
        if change.is_null() {
            members.shift_remove(key);
        } else if let Some(member) = members.get_mut(key) {
            remove_nulls(member, change);
        }
    }
}
